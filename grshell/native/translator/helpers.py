"""Operations on Python objects, written in LLVM IR. `Translation.define` explains `<kind name>`."""

from grshell.native.translator.objects import primitives
from grshell.native.unit import (
    BOX_COUNT,
    BOXED,
    BOXES,
    FLAGS_OFFSET,
    IS_LIST,
    ITEMS_OFFSET,
    LOCK,
    SIZE_OFFSET,
    TYPE_OFFSET,
)

_IS_LIST = f"""
  %class = getelementptr i8, ptr %object, i64 {TYPE_OFFSET}
  %type = load ptr, ptr %class
  %flags_at = getelementptr i8, ptr %type, i64 {FLAGS_OFFSET}
  %flags = load i64, ptr %flags_at, !invariant.load !1
  %flag = and i64 %flags, {IS_LIST}
  %is_other = icmp eq i64 %flag, 0
  br i1 %is_other, label %other, label %listed, !prof !0
listed:
  %size_at = getelementptr i8, ptr %object, i64 {SIZE_OFFSET}
  %size = load i64, ptr %size_at"""
_LIST_ITEM = f"""{_IS_LIST}
  %is_outside = icmp uge i64 %index, %size
  br i1 %is_outside, label %other, label %direct, !prof !0
direct:
  %items_at = getelementptr i8, ptr %object, i64 {ITEMS_OFFSET}
  %items = load ptr, ptr %items_at
  %cell = getelementptr ptr, ptr %items, i64 %index
  %old = load ptr, ptr %cell"""


def _numbers(word: str, kind: str, zero: str, constructor: str) -> dict[str, str]:
    """The helpers for one kind of number: `as_…` unboxes it, and `…_item` and `set_…_item` reach it in a container."""
    pair = f"{{{kind}, i1}}"

    def peek_or_call(item: str, otherwise: str) -> str:
        return f"""
  %is_unread = call i1 @peek_{word}.(ptr %out, ptr {item})
  br i1 %is_unread, label %other, label %read, !prof !0
read:
  ret i1 false
other:
  %result = call {pair} {otherwise}
  %value = extractvalue {pair} %result, 0
  store {kind} %value, ptr %out
  %failed = extractvalue {pair} %result, 1
  ret i1 %failed
"""

    whole = peek_or_call("%object", f"@any_{word}.(ptr %object)")
    item = _LIST_ITEM + peek_or_call("%old", f"@any_{word}_item.(ptr %object, i64 %index)")
    return {
        f"as_{word}": f"i1 @as_{word}.(ptr %out, ptr %object) alwaysinline {{{whole}}}",
        f"{word}_item": f"i1 @{word}_item.(ptr %out, ptr %object, i64 %index) alwaysinline {{{item}}}",
        f"any_{word}_item": f"""{pair} @any_{word}_item.(ptr %object, i64 %index) noinline {{
  %item = call ptr @item.(ptr %object, i64 %index)
  %is_null = icmp eq ptr %item, null
  br i1 %is_null, label %fail, label %found
found:
  %result = call {pair} @any_{word}.(ptr %item)
  call void @release.(ptr %item)
  ret {pair} %result
fail:
  ret {pair} {{{kind} {zero}, i1 true}}
}}""",
        f"set_{word}_item": f"""i32 @set_{word}_item.(ptr %object, i64 %index, {kind} %value) alwaysinline {{
{_LIST_ITEM}
  %is_done = call i1 @reuse_{word}.(ptr %old, {kind} %value)
  br i1 %is_done, label %done, label %other
done:
  ret i32 0
other:
  %result = call i32 @set_new_{word}.(ptr %object, i64 %index, {kind} %value)
  ret i32 %result
}}""",
        f"set_new_{word}": f"""i32 @set_new_{word}.(ptr %object, i64 %index, {kind} %value) noinline {{
  %create = load ptr, ptr <api {constructor}>
  %new = call ptr %create({kind} %value)
  %is_null = icmp eq ptr %new, null
  br i1 %is_null, label %fail, label %made
made:
  %result = call i32 @set_item.(ptr %object, i64 %index, ptr %new)
  call void @release.(ptr %new)
  ret i32 %result
fail:
  ret i32 -1
}}""",
    }


def _checked(kind: str, zero: str) -> str:
    """The end of a helper whose conversion gives -1 after an error. Only then does it ask CPython if there was one."""
    return f"""
  br i1 %suspect, label %ask, label %fine
fine:
  %pair = insertvalue {{{kind}, i1}} zeroinitializer, {kind} %value, 0
  ret {{{kind}, i1}} %pair
ask:
  %occurred = load ptr, ptr <api PyErr_Occurred>
  %error = call ptr %occurred()
  %failed = icmp ne ptr %error, null
  br i1 %failed, label %fail, label %fine
fail:
  ret {{{kind}, i1}} {{{kind} {zero}, i1 true}}
"""


def helpers(layout: str) -> dict[str, str]:
    return primitives(layout) | _HELPERS


_HELPERS = {
    "hold": f"""void @hold.() alwaysinline {{
  %lock = load ptr, ptr <items {LOCK}>
  %state = load ptr, ptr %lock, <tag {LOCK}>
  %is_held = icmp eq ptr %state, null
  br i1 %is_held, label %done, label %take
take:
  call void @take_lock.()
  br label %done
done:
  ret void
}}""",
    "take_lock": f"""void @take_lock.() noinline cold {{
  %lock = load ptr, ptr <items {LOCK}>
  %state = load ptr, ptr %lock
  store ptr null, ptr %lock
  %restore = load ptr, ptr <api PyEval_RestoreThread>
  call void %restore(ptr %state)
  ret void
}}""",
    **_numbers("int", "i64", "0", "PyLong_FromLongLong"),
    **_numbers("float", "double", "0.0", "PyFloat_FromDouble"),
    "release_any": """void @release_any.(ptr %object) alwaysinline {
  %is_null = icmp eq ptr %object, null
  br i1 %is_null, label %done, label %release
release:
  call void @release.(ptr %object)
  br label %done
done:
  ret void
}""",
    # An integer that was boxed lately gives the same object again, which a dictionary then finds by identity.
    "box": f"""ptr @box.(i64 %value) alwaysinline {{
  %at = and i64 %value, {BOX_COUNT - 1}
  %values = load ptr, ptr <items {BOXED}>
  %value_at = getelementptr i64, ptr %values, i64 %at
  %list = load ptr, ptr <global {BOXES}>
  %items_at = getelementptr i8, ptr %list, i64 {ITEMS_OFFSET}
  %items = load ptr, ptr %items_at
  %cell = getelementptr ptr, ptr %items, i64 %at
  %old = load ptr, ptr %cell
  %known = load i64, ptr %value_at
  %is_known = icmp eq i64 %known, %value
  br i1 %is_known, label %same, label %differs
same:
  call void @keep.(ptr %old)
  ret ptr %old
differs:
  %new = call ptr @box_anew.(i64 %value, ptr %value_at, ptr %cell)
  ret ptr %new
}}""",
    "box_anew": """ptr @box_anew.(i64 %value, ptr %value_at, ptr %cell) noinline {
  %old = load ptr, ptr %cell
  %is_reused = call i1 @reuse_int.(ptr %old, i64 %value)
  br i1 %is_reused, label %reused, label %make
reused:
  store i64 %value, ptr %value_at
  call void @keep.(ptr %old)
  ret ptr %old
make:
  %create = load ptr, ptr <api PyLong_FromLongLong>
  %new = call ptr %create(i64 %value)
  %is_null = icmp eq ptr %new, null
  br i1 %is_null, label %done, label %note
note:
  store i64 %value, ptr %value_at
  store ptr %new, ptr %cell
  call void @keep.(ptr %new)
  call void @release.(ptr %old)
  br label %done
done:
  ret ptr %new
}""",
    "length": f"""i64 @length.(ptr %object) alwaysinline {{{_IS_LIST}
  ret i64 %size
other:
  %measure = load ptr, ptr <api PyObject_Size>
  %result = call i64 %measure(ptr %object)
  ret i64 %result
}}""",
    "item": f"""ptr @item.(ptr %object, i64 %index) alwaysinline {{{_LIST_ITEM}
  call void @keep.(ptr %old)
  ret ptr %old
other:
  %result = call ptr @any_item.(ptr %object, i64 %index)
  ret ptr %result
}}""",
    "any_item": """ptr @any_item.(ptr %object, i64 %index) noinline {
  %key = call ptr @box.(i64 %index)
  %get = load ptr, ptr <api PyObject_GetItem>
  %result = call ptr %get(ptr %object, ptr %key)
  call void @release_any.(ptr %key)
  ret ptr %result
}""",
    "set_item": f"""i32 @set_item.(ptr %object, i64 %index, ptr %value) noinline {{{_LIST_ITEM}
  call void @keep.(ptr %value)
  store ptr %value, ptr %cell
  call void @release.(ptr %old)
  ret i32 0
other:
  %key = call ptr @box.(i64 %index)
  %set = load ptr, ptr <api PyObject_SetItem>
  %result = call i32 %set(ptr %object, ptr %key, ptr %value)
  call void @release_any.(ptr %key)
  ret i32 %result
}}""",
    "any_int": f"""{{i64, i1}} @any_int.(ptr %object) noinline {{
  %class = getelementptr i8, ptr %object, i64 {TYPE_OFFSET}
  %type = load ptr, ptr %class
  %int = load ptr, ptr <global int>
  %is_int = icmp eq ptr %type, %int
  br i1 %is_int, label %direct, label %other
other:
  %convert = load ptr, ptr <api PyNumber_Long>
  %number = call ptr %convert(ptr %object)
  %is_null = icmp eq ptr %number, null
  br i1 %is_null, label %fail, label %converted
converted:
  %again = call {{i64, i1}} @any_int.(ptr %number)
  call void @release.(ptr %number)
  ret {{i64, i1}} %again
direct:
  %unbox = load ptr, ptr <api PyLong_AsLongLong>
  %value = call i64 %unbox(ptr %object)
  %suspect = icmp eq i64 %value, -1{_checked("i64", "0")}}}""",
    "any_float": f"""{{double, i1}} @any_float.(ptr %object) noinline {{
  %unbox = load ptr, ptr <api PyFloat_AsDouble>
  %value = call double %unbox(ptr %object)
  %suspect = fcmp oeq double %value, -1.0{_checked("double", "0.0")}}}""",
}
