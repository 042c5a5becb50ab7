"""Functions of the subset as LLVM IR."""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING

from grshell.native.stack import FLOOR
from grshell.native.translator.blocks import BOOL, FLOAT, INT, KINDS, OBJECT, WORDS, ZERO, Value, passed_as
from grshell.native.translator.expressions import Expressions
from grshell.native.translator.stubs import DEEPER
from grshell.native.unit import CALL_COUNT, FAILURE, OPTIMISED, QUICK, ROUND_COUNT, SHOULD_LEAVE, STACK

if TYPE_CHECKING:
    from grshell.native.translator.translation import Translation

_STATEMENTS = (
    ast.Assign,
    ast.AnnAssign,
    ast.AugAssign,
    ast.If,
    ast.While,
    ast.Break,
    ast.Continue,
    ast.Return,
    ast.Raise,
    ast.Pass,
    ast.Expr,
)


def signature(tree: ast.FunctionDef) -> tuple[list[str], str]:
    """The kinds of the parameters and of the result, which is empty if there is none."""
    has_result = not (isinstance(tree.returns, ast.Constant) and tree.returns.value is None)
    return [_kind(argument.annotation) for argument in tree.args.args], _kind(tree.returns) if has_result else ""


def is_in_subset(tree: ast.FunctionDef) -> bool:
    def fits(statement: ast.stmt) -> bool:
        targets = statement.targets if isinstance(statement, ast.Assign) else []
        inner = [*statement.body, *statement.orelse] if isinstance(statement, ast.If | ast.While) else []
        is_simple = all(
            isinstance(t, ast.Name) or (isinstance(t, ast.Subscript) and not isinstance(t.slice, ast.Slice))
            for t in targets
        )
        return isinstance(statement, _STATEMENTS) and len(targets) < 2 and is_simple and all(map(fits, inner))

    return not (tree.args.vararg or tree.args.kwonlyargs or tree.args.defaults) and all(map(fits, tree.body))


def _kind(annotation: ast.expr | None) -> str:
    return KINDS.get(annotation.id, OBJECT) if isinstance(annotation, ast.Name) else OBJECT


class Function(Expressions):
    """Translates one function. Its locals own their objects, and a parameter is borrowed unless it is assigned to.

    The `resumed` variant takes over a call that CPython has begun. Its arguments are a line number and the dictionary
    of CPython's locals, and it starts after the `if IN_PYTHON …: return …` whose `return` is on that line. At such
    a line, quick code can hand over to the optimised resumed variant in turn.
    """

    def __init__(self, module: Translation, tree: ast.FunctionDef, resumed: bool, tier: str) -> None:
        self._assigned = _assigned(tree.body)
        super().__init__(module, tree.name, self._assigned | {argument.arg for argument in tree.args.args})
        self._tree = tree
        self._resumed, self._tier = resumed, tier
        self._parameters, self._result = signature(tree)
        self._returned = self.allocate(passed_as(self._result))
        self._loops: list[tuple[str, str]] = []
        self._resumptions: dict[int, str] = {}
        self._leavings: list[str] = []

    def write(self, failure_id: int = 0, guards_stack: bool = False) -> Function:
        tree = self._tree
        if guards_stack:
            self._guard_stack()
        for number, (argument, kind) in enumerate(zip(tree.args.args, self._parameters, strict=True)):
            self.locals[argument.arg] = self._new_local(kind)
            if not self._resumed:
                self._take_parameter(argument.arg, Value(f"%p{number}", passed_as(kind)))
        if self._tier != OPTIMISED:
            self._count_in(CALL_COUNT)
        self._statements(tree.body)
        self._statement(ast.Return(None if self._result != OBJECT else ast.Constant(None), lineno=self.line))
        self.do("unreachable")
        self._first = self._resume_entry() if self._resumed else "start"
        if self._leavings:
            self._leave()
        self._exits(failure_id)
        return self

    @property
    def size(self) -> int:
        """The number of loads and stores of columns, without those of inlined functions. It decides about inlining."""
        return sum("!tbaa" in line for lines in self.blocks.values() for line in lines)

    def text(self, symbol: str, attributes: str, linkage: str = "internal") -> str:
        """The function's definition, after `write`, with the calling convention of `Blocks.call`."""
        wide = passed_as(self._result)
        kinds = ["i64", "ptr"] if self._resumed else list(map(passed_as, self._parameters))
        head = [f"{kind} %p{number}" for number, kind in enumerate(kinds)]
        if symbol in self.module.inlined:
            type, head = "i1", ["ptr %out", *head]
            returning, failing = f"store {wide} %result, ptr %out\nret i1 false", "ret i1 true"
        else:
            type = f"{{{wide}, i1}}"
            returning = f"%pair = insertvalue {type} zeroinitializer, {wide} %result, 0\nret {type} %pair"
            failing = f"ret {type} {{{wide} {ZERO[wide]}, i1 true}}"
        blocks = [f"{label}:\n" + "\n".join(lines) for label, lines in self.blocks.items()]
        ends = [f"done:\n%result = load {wide}, ptr {self._returned}", returning, "undone:", failing]
        body = "\n".join(["entry:", *self.entry, f"br label %{self._first}", *blocks, *ends])
        return f"define {linkage} {type} @{symbol}({', '.join(head)}) nounwind {attributes} {{\n{body}\n}}"

    def _new_local(self, kind: str) -> Value:
        address = self.allocate(kind)
        self.entry.append(f"store {kind} {ZERO[kind]}, ptr {address}")
        return Value(address, kind)

    def _take_parameter(self, name: str, value: Value) -> None:
        address, kind = self.locals[name]
        if kind == OBJECT and name in self._assigned:
            self.keep(value)
        self.do(f"store {self.convert(value, kind)}, ptr {address}")

    def _guard_stack(self) -> None:
        """Check for room on the stack, and else repeat the call on a larger one; see `native.stack`."""
        here = self.get(INT, f"ptrtoint {self.get(OBJECT, 'call ptr @llvm.stacksave.p0()')} to i64")
        is_low = self.get(BOOL, f"icmp ult {here}, {self.load_item(STACK, Value(str(FLOOR), INT)).code}")
        too_deep, fine, wide = self.label(), self.label(), passed_as(self._result)
        self.do(f"br {is_low}, label %{too_deep}, label %{fine}, !prof {self.module.UNLIKELY}")
        self.start(too_deep)
        arguments = ", ".join(f"{passed_as(kind)} %p{number}" for number, kind in enumerate(self._parameters))
        pair = self.get(f"{{{wide}, i1}}", f"call {{{wide}, i1}} @{DEEPER}({arguments})")
        self.do(f"ret {pair}")
        self.start(fine)

    def _resume_entry(self) -> str:
        first, was_cold, self.is_cold = self.label(), self.is_cold, True
        self.start(first)
        for name in self.locals:
            value = self.api("PyDict_GetItem", OBJECT, "ptr %p1", self.symbol("literal", name))
            known, following = self.label(), self.label()
            self.do(f"br {self.get(BOOL, f'icmp ne {value}, null')}, label %{known}, label %{following}")
            self.start(known)
            self._take_parameter(name, value)
            self.jump(following)
        cases = " ".join(f"i64 {line}, label %{label}" for line, label in self._resumptions.items())
        self.do(f"switch i64 %p0, label %{next(iter(self._resumptions.values()))} [{cases}]")
        self.is_cold = was_cold
        return first

    def _count_in(self, cell: tuple[str, str]) -> None:
        address = self.module.slot(*cell)
        count = self.get(INT, f"load i64, ptr {address}")
        self.do(f"store {self.get(INT, f'add {count}, 1')}, ptr {address}")

    def _offer_to_leave(self, line: int) -> None:
        wish, staying = self.get(INT, f"load i64, ptr {self.module.slot(*SHOULD_LEAVE)}"), self.label()
        self._leavings.append(f"[{line}, %{self.current}]")
        self.do(f"br {self.get(BOOL, f'icmp ne {wish}, 0')}, label %leave, label %{staying}")
        self.start(staying)

    def _leave(self) -> None:
        """Pass the line and a block with all locals to `Linker.hand_over`, and return what that gives."""
        self.start("leave")
        line = self.get(INT, f"phi i64 {', '.join(self._leavings)}")
        block = self.allocate(f"[{len(self.locals) + 1} x i64]")
        for number, (address, kind) in enumerate(self.locals.values()):
            value = self.widened(self.get(kind, f"load {kind}, ptr {address}"))
            self.do(f"store {value}, {self.get(OBJECT, f'getelementptr i64, ptr {block}, i64 {number}')}")
        kinds = tuple((name, kind) for name, (_, kind) in self.locals.items())
        arguments = [line, self.get(INT, f"ptrtoint ptr {block} to i64"), self.symbol("successor", (self.name, kinds))]
        result = self.call(self.module.stub([INT, INT], self._result), passed_as(self._result), arguments)
        self.do(f"store {result}, ptr {self._returned}")
        self.do("br label %returned")

    def _exits(self, failure_id: int) -> None:
        """Write the blocks that release the locals after a return and after a failure, whose line is recorded."""
        self.start("returned")
        self._release_locals()
        self.do("br label %done")
        if self.failures:
            self.start("failed")
            self.is_cold = True
            if failure_id:
                line = self.get(INT, f"phi i64 {', '.join(f'[{line}, %{block}]' for line, block in self.failures)}")
                place = self.get(INT, f"or {line}, {failure_id << 24}")
                for word in (Value(str(number), INT) for number in range(1 + failure_id % 2)):
                    known = self.load_item(FAILURE, word)
                    first = self.get(INT, f"select {self.get(BOOL, f'icmp eq {known}, 0')}, {place}, {known}")
                    self.store_item(FAILURE, word, first)
            self._release_locals()
            self.do("br label %undone")

    def _release_locals(self) -> None:
        for name, (address, kind) in self.locals.items():
            if kind == OBJECT and name in self._assigned:
                self._release_local(address)

    def _release_local(self, address: str) -> None:
        self.release(self.get(OBJECT, f"load ptr, ptr {address}"), may_be_null=True)

    def _statements(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, statement: ast.stmt) -> None:
        self.line = statement.lineno
        match statement:
            case ast.If(ast.BoolOp(ast.And(), [ast.Name("IN_PYTHON"), *_]), [leaving]):
                self._resumptions[leaving.lineno] = self.label()
                self.jump(self._resumptions[leaving.lineno])
                if self._tier == QUICK and self._loops:
                    self._offer_to_leave(leaving.lineno)
            case ast.If():
                self._if(statement)
            case ast.While(condition, body):
                head, inside, after = self.label(), self.label(), self.label()
                self.jump(head)
                self.branch(condition, inside, after)
                self.start(inside)
                if self._tier == QUICK:
                    self._count_in(ROUND_COUNT)
                self._loops.append((head, after))
                self._statements(body)
                self._loops.pop()
                self.jump(head, then=after)
            case ast.Break() | ast.Continue():
                self.jump(self._loops[-1][isinstance(statement, ast.Break)], then=self.label())
            case ast.Return(result):
                with self.temporaries():
                    wide = passed_as(self._result)
                    value = self.as_kind(result, self._result) if result and self._result else Value(ZERO[wide], wide)
                    if result and not self._result:
                        self.value(result)
                    self.do(
                        f"store {self.keep(value) if wide == OBJECT else self.widened(value)}, ptr {self._returned}"
                    )
                self.jump("returned", then=self.label())
            case _:
                with self.temporaries():
                    self._simple(statement)

    def _if(self, statement: ast.If) -> None:
        then, otherwise, after = self.label(), self.label(), self.label()
        self.branch(statement.test, then, otherwise)
        self.start(then)
        self._statements(statement.body)
        self.jump(after, then=otherwise)
        self._statements(statement.orelse)
        self.jump(after)

    def _simple(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Assign([target], source):
                self._assign(target, self._source(target, source))
            case ast.AnnAssign(ast.Name(name) as target, annotation, source):
                if name not in self.locals:
                    self.locals[name] = self._new_local(_kind(annotation))
                if source:
                    self._assign(target, self._source(target, source))
            case ast.AugAssign(ast.Subscript(container, index), operator, source) if column := self.column(container):
                at = self.as_kind(index, INT)
                self.store_item(column, at, self.operate(self.load_item(column, at), operator, self.value(source)))
            case ast.AugAssign(target, operator, source):
                self._assign(target, self.operate(self.value(target), operator, self.value(source), in_place=True))
            case ast.Raise(error) if error:
                self._raise(self.as_kind(error, OBJECT))
            case ast.Expr(source) if not isinstance(source, ast.Constant):
                self.call_for_effect(source)

    def _source(self, target: ast.expr, source: ast.expr) -> Value:
        is_known = isinstance(target, ast.Name) and target.id in self.locals
        return (
            self.as_kind(source, self.locals[target.id].kind)
            if is_known and isinstance(target, ast.Name)
            else self.value(source)
        )

    def _assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Subscript):
            if (column := self.column(target.value)) is not None:
                self.store_item(column, self.as_kind(target.slice, INT), value)
                return
            container, index = self.as_kind(target.value, OBJECT), self.value(target.slice)
            is_number = value.kind in (INT, FLOAT) and index.kind == INT
            value = value if is_number else self.convert(value, OBJECT)
            if index.kind == INT:
                helper = self.helper(f"set_{WORDS[value.kind]}_item" if is_number else "set_item")
                self.checked(self.get("i32", f"call i32 @{helper}({container}, {index}, {value})"))
            else:
                self.checked(self.api("PyObject_SetItem", "i32", container, self.convert(index, OBJECT), value))
            return
        assert isinstance(target, ast.Name)
        if target.id not in self.locals:
            self.locals[target.id] = self._new_local(value.kind)
        address, kind = self.locals[target.id]
        value = self.convert(value, kind)
        if kind == OBJECT:
            value = self.keep(value)
            self._release_local(address)
        self.do(f"store {value}, ptr {address}")

    def _raise(self, error: Value) -> None:
        self.api("PyErr_SetObject", "void", self.api("PyObject_Type", OBJECT, error), error)
        self.fail_if(Value("true", BOOL))


def _assigned(statements: list[ast.stmt]) -> set[str]:
    names: set[str] = set()
    for statement in statements:
        match statement:
            case ast.Assign(targets):
                names.update(target.id for target in targets if isinstance(target, ast.Name))
            case ast.AnnAssign(ast.Name(name)) | ast.AugAssign(ast.Name(name)):
                names.add(name)
            case ast.If(_, body, others) | ast.While(_, body, others):
                names |= _assigned(body) | _assigned(others)
    return names
