"""Writing LLVM IR as text: basic blocks, values, calls and CPython's reference counts."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from grshell.tuples import NamedTuple

if TYPE_CHECKING:
    from grshell.native.translator.translation import Translation

INT, FLOAT, BOOL, OBJECT = "i64", "double", "i1", "ptr"
KINDS = {"int": INT, "float": FLOAT, "bool": BOOL}
WORDS = {kind: word for word, kind in KINDS.items()}
ZERO = {INT: "0", FLOAT: "0.0", BOOL: "false", OBJECT: "null"}


class Value(NamedTuple):
    code: str
    kind: str

    def __str__(self) -> str:
        return f"{self.kind} {self.code}"


class Blocks:
    """The blocks of one function. A temporary object stays in `owned` until the enclosing `temporaries` ends.

    A jump to the `failed` block does not release these, so an error leaks a few objects but costs no code.
    """

    def __init__(self, module: Translation) -> None:
        self.module = module
        self.entry: list[str] = []
        self.blocks: dict[str, list[str]] = {"start": []}
        self.current = "start"
        self.owned: list[Value] = []
        self.line = 0
        self.failures: list[tuple[int, str]] = []
        """The source line and the block of each jump to `failed`."""
        self.is_cold = False
        """Whether what is written now runs rarely, and should be short rather than fast."""
        self.has_lock = False
        """Whether the GIL is known to be held here."""
        self._count = 0

    def do(self, instruction: str) -> None:
        self.blocks[self.current].append(instruction)

    def get(self, kind: str, instruction: str) -> Value:
        self._count += 1
        self.do(f"%v{self._count} = {instruction}")
        return Value(f"%v{self._count}", kind)

    def allocate(self, type: str) -> str:
        self._count += 1
        self.entry.append(f"%v{self._count} = alloca {type}")
        return f"%v{self._count}"

    def label(self) -> str:
        self._count += 1
        return f"b{self._count}"

    def start(self, label: str) -> None:
        self.current, self.has_lock = label, False
        self.blocks.setdefault(label, [])

    def jump(self, label: str, then: str = "") -> None:
        self.do(f"br label %{label}")
        self.start(then or label)

    def fail_if(self, condition: Value) -> None:
        otherwise = self.label()
        self.failures.append((self.line, self.current))
        self.do(f"br {condition}, label %failed, label %{otherwise}, !prof {self.module.UNLIKELY}")
        had_lock = self.has_lock
        self.start(otherwise)
        self.has_lock = had_lock

    def ensure_lock(self) -> None:
        """Take the GIL unless it is known to be held. This must precede any use of an object."""
        if self.module.writable:
            self.stop_if_isolated()
        elif not self.has_lock:
            self.do(f"call void @{self.module.helper('hold')}()")
            self.has_lock = True

    def stop_if_isolated(self) -> None:
        """In the isolated variant (see `Order.writable`), stop here, because what follows is unsafe on a thread."""
        if self.module.writable:
            self.fail_if(Value("true", BOOL))

    def helper(self, name: str) -> str:
        """The symbol of a function in `helpers`. Those use objects, so the GIL is taken for the call that follows."""
        self.ensure_lock()
        return self.module.helper(name)

    def api(self, name: str, kind: str, *arguments: object) -> Value:
        """Call a function of CPython."""
        self.ensure_lock()
        call = f"call {kind} {self.symbol('api', name).code}({', '.join(map(str, arguments))})"
        if kind == "void":
            self.do(call)
            return Value("", kind)
        return self.get(kind, call)

    def symbol(self, kind: str, *details: object) -> Value:
        """Load an address from the unit's table, which the linker fills in."""
        flag = "" if kind == "function" else f", !invariant.load {self.module.EMPTY}"
        return self.get(OBJECT, f"load ptr, ptr {self.module.slot(kind, *details)}{flag}")

    def own(self, value: Value) -> Value:
        """Check a new reference from CPython, which is null after an error, and own it as a temporary."""
        self.fail_if(self.get(BOOL, f"icmp eq {value}, null"))
        self.owned.append(value)
        return value

    def checked(self, value: Value) -> Value:
        """Check a result from CPython that is negative after an error."""
        self.fail_if(self.get(BOOL, f"icmp slt {value}, 0"))
        return value

    def keep(self, value: Value) -> Value:
        """Get a reference that the caller must release: take over the last temporary, or else count a new one."""
        if self.owned and self.owned[-1] == value:
            return self.owned.pop()
        self.do(f"call void @{self.helper('keep')}({value})")
        return value

    def release(self, value: Value, may_be_null: bool = False) -> None:
        if self.is_cold:
            self.api("Py_DecRef", "void", value)
        else:
            self.do(f"call void @{self.helper('release_any' if may_be_null else 'release')}({value})")

    @contextmanager
    def temporaries(self) -> Iterator[None]:
        outer, self.owned = self.owned, []
        yield
        for value in self.owned:
            self.release(value)
        self.owned = outer

    def convert(self, value: Value, kind: str) -> Value:
        if value.kind == kind:
            return value
        if kind == BOOL:
            return self._truth(value)
        if kind == OBJECT:
            if value.kind == BOOL:
                true, false = self.symbol("literal", True), self.symbol("literal", False)
                return self.get(OBJECT, f"select {value}, {true}, {false}")
            if value.kind == INT and not self.is_cold:
                return self.own(self.get(OBJECT, f"call ptr @{self.helper('box')}({value})"))
            return self.own(
                self.api("PyLong_FromLongLong" if value.kind == INT else "PyFloat_FromDouble", OBJECT, value)
            )
        if value.kind == OBJECT:
            return self.call(self.helper(f"{'any' if self.is_cold else 'as'}_{WORDS[kind]}"), kind, [value])
        if value.kind == FLOAT:
            return self.get(INT, f"call i64 @llvm.fptosi.sat.i64.f64({value})")
        return self.get(
            kind, f"{'sitofp' if value.kind == INT else 'zext' if kind == INT else 'uitofp'} {value} to {kind}"
        )

    def call(self, symbol: str, kind: str, arguments: list[Value], attributes: str = "") -> Value:
        """Call machine code and pass on its failure. A function returns its result paired with whether it failed.

        LLVM optimises such pairs badly, so an inlined function stores its result through its first argument instead.
        """
        if symbol in self.module.inlined:
            out = Value(self.allocate(kind), OBJECT)
            self.fail_if(self.get(BOOL, f"call i1 @{symbol}({', '.join(map(str, [out, *arguments]))})"))
            return self.get(kind, f"load {kind}, {out}")
        callee = symbol if symbol.startswith("%") else f"@{symbol}"
        pair = self.get("", f"call {{{kind}, i1}} {callee}({', '.join(map(str, arguments))}) {attributes}")
        self.fail_if(self.get(BOOL, f"extractvalue {{{kind}, i1}} {pair.code}, 1"))
        return self.get(kind, f"extractvalue {{{kind}, i1}} {pair.code}, 0")

    def call_object(self, callee: Value, arguments: list[Value], api: str = "PyObject_Vectorcall") -> Value:
        array = self.allocate(f"[{len(arguments) + 1} x ptr]")
        for number, argument in enumerate(arguments):
            cell = self.get(OBJECT, f"getelementptr ptr, ptr {array}, i64 {number}")
            self.do(f"store {self.convert(argument, OBJECT)}, {cell}")
        return self.own(self.api(api, OBJECT, callee, f"ptr {array}", f"i64 {len(arguments)}", "ptr null"))

    def _truth(self, value: Value) -> Value:
        if value.kind == OBJECT:
            value = self.checked(self.api("PyObject_IsTrue", "i32", value))
        return self.get(BOOL, f"fcmp une {value}, 0.0" if value.kind == FLOAT else f"icmp ne {value}, 0")


def passed_as(kind: str) -> str:
    """The kind in which a value is passed between functions. A boolean, or the lack of a result, is an integer."""
    return INT if kind in (BOOL, "") else kind
