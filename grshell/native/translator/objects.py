"""Reference counts and numbers, handled in place where CPython's layout is known. LLVM IR, as in `helpers`."""

import re

from grshell.native.unit import ITEMS_OFFSET, SIZE_OFFSET, TYPE_OFFSET

# For each layout of integers: FROM_HEAD derives `%sign` and `%is_short` (at most one digit) from the size word `%head`,
# and TO_HEAD derives the size word of a one-digit integer from `%is_negative`.
_HEADS = {
    "size": {
        "FROM_HEAD": "%sign = add i64 %head, 0\n  %step = add i64 %head, 1\n  %is_short = icmp ult i64 %step, 3",
        "TO_HEAD": "%head = select i1 %is_negative, i64 -1, i64 1",
    },
    "tag": {
        "FROM_HEAD": "%bits = and i64 %head, 3\n  %sign = sub i64 1, %bits\n  %is_short = icmp ult i64 %head, 16",
        "TO_HEAD": "%head = select i1 %is_negative, i64 10, i64 8",
    },
}


def _is_a(name: str) -> str:
    return f"""
  %class = getelementptr i8, ptr %object, i64 {TYPE_OFFSET}
  %type = load ptr, ptr %class
  %wanted = load ptr, ptr <global {name}>
  %is_wanted = icmp eq ptr %type, %wanted
  %head_at = getelementptr i8, ptr %object, i64 {SIZE_OFFSET}
  %digit_at = getelementptr i8, ptr %object, i64 {ITEMS_OFFSET}"""


_IS_UNSHARED = """
  %count = load i32, ptr %object
  %is_alone = icmp eq i32 %count, 1
  %is_free = and i1 %is_wanted, %is_alone"""

# A negative reference count marks an immortal object. `peek_…` reads a number and returns true if it cannot. `reuse_…`
# overwrites the number in an object that has only one reference, and returns true if it has done so.
_IN_PLACE = {
    "keep": """void @keep.(ptr %object) alwaysinline {
  %count = load i32, ptr %object
  %is_mortal = icmp sge i32 %count, 0
  %step = zext i1 %is_mortal to i32
  %more = add i32 %count, %step
  store i32 %more, ptr %object
  ret void
}""",
    "release": """void @release.(ptr %object) alwaysinline {
  %count = load i32, ptr %object
  %is_last = icmp eq i32 %count, 1
  br i1 %is_last, label %last, label %more, !prof !0
more:
  %is_mortal = icmp sge i32 %count, 0
  %step = zext i1 %is_mortal to i32
  %fewer = sub i32 %count, %step
  store i32 %fewer, ptr %object
  ret void
last:
  %release = load ptr, ptr <api Py_DecRef>
  call void %release(ptr %object)
  ret void
}""",
    "peek_int": f"""i1 @peek_int.(ptr %out, ptr %object) alwaysinline {{{_is_a("int")}
  br i1 %is_wanted, label %integer, label %other
integer:
  %head = load i64, ptr %head_at
  FROM_HEAD
  br i1 %is_short, label %short, label %other
short:
  %digit = load i32, ptr %digit_at
  %wide = zext i32 %digit to i64
  %value = mul i64 %wide, %sign
  store i64 %value, ptr %out
  ret i1 false
other:
  ret i1 true
}}""",
    "peek_float": f"""i1 @peek_float.(ptr %out, ptr %object) alwaysinline {{{_is_a("float")}
  br i1 %is_wanted, label %real, label %other
real:
  %value = load double, ptr %head_at
  store double %value, ptr %out
  ret i1 false
other:
  ret i1 true
}}""",
    # CPython shares the integers near 0, so those are left to it.
    "reuse_int": f"""i1 @reuse_int.(ptr %object, i64 %value) alwaysinline {{{_is_a("int")}{_IS_UNSHARED}
  %size = call i64 @llvm.abs.i64(i64 %value, i1 false)
  %above = sub i64 %size, 257
  %fits = icmp ult i64 %above, {2**30 - 257}
  %can = and i1 %is_free, %fits
  br i1 %can, label %write, label %done
write:
  %is_negative = icmp slt i64 %value, 0
  TO_HEAD
  store i64 %head, ptr %head_at
  %digit = trunc i64 %size to i32
  store i32 %digit, ptr %digit_at
  br label %done
done:
  ret i1 %can
}}""",
    "reuse_float": f"""i1 @reuse_float.(ptr %object, double %value) alwaysinline {{{_is_a("float")}{_IS_UNSHARED}
  br i1 %is_free, label %write, label %done
write:
  store double %value, ptr %head_at
  br label %done
done:
  ret i1 %is_free
}}""",
}
_BY_CALLS = {
    **{
        name: f"""void @{name}.(ptr %object) alwaysinline {{
  %function = load ptr, ptr <api {function}>
  call void %function(ptr %object)
  ret void
}}"""
        for name, function in (("keep", "Py_IncRef"), ("release", "Py_DecRef"))
    },
    "peek_int": "i1 @peek_int.(ptr %out, ptr %object) alwaysinline { ret i1 true }",
    "peek_float": "i1 @peek_float.(ptr %out, ptr %object) alwaysinline { ret i1 true }",
    "reuse_int": "i1 @reuse_int.(ptr %object, i64 %value) alwaysinline { ret i1 false }",
    "reuse_float": "i1 @reuse_float.(ptr %object, double %value) alwaysinline { ret i1 false }",
}


def primitives(layout: str) -> dict[str, str]:
    """The helpers that suit the result of `layout.number_layout`. With an unknown layout they call CPython."""
    if not layout:
        return _BY_CALLS
    return {name: re.sub(r"\w+_HEAD", lambda at: _HEADS[layout][at[0]], text) for name, text in _IN_PLACE.items()}
