"""Operations on Python objects, written in LLVM IR. `<kind name>` stands for an entry of the table."""

from grshell.native.unit import BOX_COUNT, BOXED, BOXES, ITEMS_OFFSET, SIZE_OFFSET, TYPE_OFFSET

_IS_LIST_ITEM = f"""
  %class = getelementptr i8, ptr %object, i64 {TYPE_OFFSET}
  %type = load ptr, ptr %class
  %list = load ptr, ptr <global list>
  %is_list = icmp eq ptr %type, %list
  br i1 %is_list, label %listed, label %other
listed:
  %size_at = getelementptr i8, ptr %object, i64 {SIZE_OFFSET}
  %size = load i64, ptr %size_at
  %inside = icmp ult i64 %index, %size
  br i1 %inside, label %direct, label %other
other:
  %key = call ptr @box.(i64 %index)
  %release = load ptr, ptr <api Py_DecRef>
"""
_DIRECT = f"""
direct:
  %items_at = getelementptr i8, ptr %object, i64 {ITEMS_OFFSET}
  %items = load ptr, ptr %items_at
  %cell = getelementptr ptr, ptr %items, i64 %index
  %old = load ptr, ptr %cell
  %keep = load ptr, ptr <api Py_IncRef>
"""
_CHECKED = """
  br i1 %suspect, label %ask, label %fine
fine:
  %pair = insertvalue {KIND, i1} zeroinitializer, KIND %value, 0
  ret {KIND, i1} %pair
ask:
  %occurred = load ptr, ptr <api PyErr_Occurred>
  %error = call ptr %occurred()
  %failed = icmp ne ptr %error, null
  br i1 %failed, label %fail, label %fine
fail:
  ret {KIND, i1} {KIND ZERO, i1 true}
"""
HELPERS = {
    # An integer that was boxed lately gives the same object again, which a dictionary then finds by identity.
    "box": f"""ptr @box.(i64 %value) noinline {{
  %at = and i64 %value, {BOX_COUNT - 1}
  %numbers = load ptr, ptr <global {BOXED}>
  %numbers_at = getelementptr i8, ptr %numbers, i64 {ITEMS_OFFSET}
  %values = load ptr, ptr %numbers_at
  %value_at = getelementptr i64, ptr %values, i64 %at
  %list = load ptr, ptr <global {BOXES}>
  %items_at = getelementptr i8, ptr %list, i64 {ITEMS_OFFSET}
  %items = load ptr, ptr %items_at
  %cell = getelementptr ptr, ptr %items, i64 %at
  %old = load ptr, ptr %cell
  %known = load i64, ptr %value_at
  %is_known = icmp eq i64 %known, %value
  br i1 %is_known, label %done, label %make
make:
  %create = load ptr, ptr <api PyLong_FromLongLong>
  %new = call ptr %create(i64 %value)
  %is_null = icmp eq ptr %new, null
  br i1 %is_null, label %done, label %note
note:
  store i64 %value, ptr %value_at
  store ptr %new, ptr %cell
  %release = load ptr, ptr <api Py_DecRef>
  call void %release(ptr %old)
  br label %done
done:
  %result = phi ptr [%old, %0], [null, %make], [%new, %note]
  %keep = load ptr, ptr <api Py_IncRef>
  call void %keep(ptr %result)
  ret ptr %result
}}""",
    "item": f"""ptr @item.(ptr %object, i64 %index) noinline {{{_IS_LIST_ITEM}
  %get = load ptr, ptr <api PyObject_GetItem>
  %result = call ptr %get(ptr %object, ptr %key)
  call void %release(ptr %key)
  ret ptr %result{_DIRECT}
  call void %keep(ptr %old)
  ret ptr %old
}}""",
    "set_item": f"""i32 @set_item.(ptr %object, i64 %index, ptr %value) noinline {{{_IS_LIST_ITEM}
  %set = load ptr, ptr <api PyObject_SetItem>
  %result = call i32 %set(ptr %object, ptr %key, ptr %value)
  call void %release(ptr %key)
  ret i32 %result{_DIRECT}
  call void %keep(ptr %value)
  store ptr %value, ptr %cell
  %drop = load ptr, ptr <api Py_DecRef>
  call void %drop(ptr %old)
  ret i32 0
}}""",
    "as_int": f"""{{i64, i1}} @as_int.(ptr %object) noinline {{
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
  %again = call {{i64, i1}} @as_int.(ptr %number)
  %release = load ptr, ptr <api Py_DecRef>
  call void %release(ptr %number)
  ret {{i64, i1}} %again
direct:
  %unbox = load ptr, ptr <api PyLong_AsLongLong>
  %value = call i64 %unbox(ptr %object)
  %suspect = icmp eq i64 %value, -1{_CHECKED.replace("KIND", "i64").replace("ZERO", "0")}}}""",
    "as_float": f"""{{double, i1}} @as_float.(ptr %object) noinline {{
  %unbox = load ptr, ptr <api PyFloat_AsDouble>
  %value = call double %unbox(ptr %object)
  %suspect = fcmp oeq double %value, -1.0{_CHECKED.replace("KIND", "double").replace("ZERO", "0.0")}}}""",
}
