"""Translates the subset of Python to LLVM IR, as text. It runs in the worker process.

With a column `NEXT`, `def f(e: int) -> int: return NEXT[e] + 1` gives this, shortened:

    define {i64, i1} @body(i64 %p0) {  ; The i1 says whether an exception was raised.
      %v4 = load ptr, ptr getelementptr (ptr, ptr @table, i64 0)  ; The linker puts NEXT's address there.
      %v5 = getelementptr inbounds i32, ptr %v4, i64 %p0
      %v6 = load i32, ptr %v5
      %v7 = zext i32 %v6 to i64
      %v8 = add i64 %v7, 1
      %pair = insertvalue {i64, i1} zeroinitializer, i64 %v8, 0
      ret {i64, i1} %pair
    }

`translation` assembles the module. `functions` writes statements, and builds on `expressions` and `blocks`.
"""
