"""The stubs for calls between Python and machine code, as templates for `Translation.define`.

Machine code may run without the GIL. It takes that lock whenever it touches an object.
"""

from __future__ import annotations

from grshell.native import stack
from grshell.native.translator.blocks import BOOL, FLOAT, INT, OBJECT, ZERO, passed_as
from grshell.native.unit import BODY, ENTRY, LOCK, STACK

DEEPER = "deeper"
_LETTERS = {INT: "L", FLOAT: "d", BOOL: "B", OBJECT: "O", "": "V"}


def _head(parameters: list[str]) -> list[str]:
    return [f"{passed_as(kind)} %a{number}" for number, kind in enumerate(parameters)]


def entry(parameters: list[str], result: str, is_isolated: bool) -> str:
    """The function that Python calls. It takes the GIL before it returns, unless the code is isolated."""
    kind, head = passed_as(result), ", ".join(_head(parameters))
    ending = "call void @hold.()\n  ret {kind} %result"
    if is_isolated:
        ending = """%failed = extractvalue {{i64, i1}} %pair, 1
  %answer = select i1 %failed, i64 -2, i64 %result
  ret i64 %answer"""
    return f"""define dso_local {kind} @{ENTRY}({head}) nounwind {{
  %pair = call {{{kind}, i1}} @{BODY}({head})
  %result = extractvalue {{{kind}, i1}} %pair, 0
  {ending.format(kind=kind)}
}}"""


def python(parameters: list[str], result: str) -> tuple[str, str]:
    """The symbol and text of a stub that calls Python.

    Unless its result is an object, it releases the GIL afterwards if that was released before or a release is
    requested.
    """
    letters = "".join(_LETTERS[kind] for kind in parameters)
    symbol, kind = f"python.{letters}.{_LETTERS[result]}", passed_as(result)
    lines, passed = [], _head(parameters)
    for number in (number for number, each in enumerate(parameters) if each == BOOL):
        lines += [
            f"%true{number} = load ptr, ptr <global True>",
            f"%false{number} = load ptr, ptr <global False>",
            f"%is{number} = icmp ne i64 %a{number}, 0",
            f"%flag{number} = select i1 %is{number}, ptr %true{number}, ptr %false{number}",
        ]
        passed[number] = f"ptr %flag{number}"
    ending = "%value = getelementptr i8, ptr %object, i64 0\n  br label %done"
    if kind != OBJECT:
        reading = f"call {kind} %read(ptr %object)" if result else "add i64 0, 0"
        ending = f"""%read = load ptr, ptr <api {"PyFloat_AsDouble" if kind == FLOAT else "PyLong_AsLongLong"}>
  %value = {reading}
  %release = load ptr, ptr <api Py_DecRef>
  call void %release(ptr %object)
  %wish_at = getelementptr i64, ptr %lock, i64 1
  %wish = load i64, ptr %wish_at
  %either = or i64 %wish, %state
  %lets_go = icmp ne i64 %either, 0
  br i1 %lets_go, label %let_go, label %done
let_go:
  %save = load ptr, ptr <api PyEval_SaveThread>
  %saved = call i64 %save()
  store i64 %saved, ptr %lock
  store i64 0, ptr %wish_at
  br label %done"""
    flags, pair = "\n  ".join(lines), f"{{{kind}, i1}}"
    text = f"""@{symbol}.format = private constant [{len(letters) + 3} x i8] c"({letters.replace("B", "O")})\\00"
define dso_local {pair} @{symbol}({", ".join([*_head(parameters), "ptr %callable"])}) nounwind noinline cold {{
  %lock = load ptr, ptr <items {LOCK}>
  %state = load i64, ptr %lock
  call void @hold.()
  {flags}
  %call = load ptr, ptr <api PyObject_CallFunction>
  %object = call ptr (ptr, ptr, ...) %call({", ".join(["ptr %callable", f"ptr @{symbol}.format", *passed])})
  %is_null = icmp eq ptr %object, null
  br i1 %is_null, label %fail, label %called
called:
  {ending}
done:
  %pair = insertvalue {pair} zeroinitializer, {kind} %value, 0
  ret {pair} %pair
fail:
  ret {pair} {{{kind} {ZERO[kind]}, i1 true}}
}}"""
    return symbol, text


def deeper(name: str, parameters: list[str], result: str, stub: str) -> str:
    """Call the unit's function again on the large stack; see `native.stack`."""
    head, pair = _head(parameters), f"{{{passed_as(result)}, i1}}"
    words = {"floor": stack.FLOOR, "top": stack.TOP, "large": stack.LARGE_FLOOR, "reached": stack.REACHED}
    addresses = "\n  ".join(f"%{word}_at = getelementptr i64, ptr %words, i64 {at}" for word, at in words.items())
    return f"""define internal {pair} @{DEEPER}({", ".join(head)}) nounwind noinline {{
  %words = load ptr, ptr <items {STACK}>
  {addresses}
  %here = call ptr @llvm.stacksave.p0()
  %top = load ptr, ptr %top_at
  %has_none = icmp eq ptr %top, null
  br i1 %has_none, label %ask, label %switch
switch:
  %large = load i64, ptr %large_at
  store i64 %large, ptr %floor_at
  store ptr null, ptr %top_at
  %size = and i64 %large, 16
  %dynamic = alloca i8, i64 %size ; so that LLVM reaches this frame by the frame pointer
  store volatile ptr %dynamic, ptr %reached_at
  call void @llvm.stackrestore.p0(ptr %top)
  %result = call {pair} @{BODY}({", ".join(head)})
  store volatile ptr %top, ptr %top_at
  store i64 {stack.NO_ROOM}, ptr %floor_at
  ret {pair} %result
ask:
  store ptr %here, ptr %reached_at
  %callable = load ptr, ptr <deeper {name}>
  %answer = call {pair} @{stub}({", ".join([*head, "ptr %callable"])})
  ret {pair} %answer
}}"""
