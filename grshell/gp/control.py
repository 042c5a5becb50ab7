"""Declarations and commands as an `ir.Program`."""

from __future__ import annotations

import os
from collections import ChainMap, Counter
from typing import NamedTuple

from lark import Token

from grshell import ir
from grshell.errors import Diagnostic, Source
from grshell.gp.model import new_model
from grshell.gp.schemata import lower_rule
from grshell.gp.syntax import Report, Tree, parse
from grshell.gp.terms import Terms
from grshell.ir.base import replace
from grshell.model import BOOLEAN

MAX_CALL_DEPTH = 60
MAX_COMMANDS = 50_000


class Command(NamedTuple):
    """A lowered command, with what tells whether it needs a transaction."""

    sequence: ir.Sequence
    changes: bool = False
    fails: bool = False
    fails_late: bool = False
    """Whether it can fail after it has changed the graph."""
    stray_break: Tree | None = None
    """One that is in no loop of the command itself."""
    size: int = 1


class _Procedure:
    def __init__(self, definition: ir.Definition, tree: Tree, scope: _Scope) -> None:
        self.definition, self.tree, self.scope = definition, tree, scope
        self.body: Command | None = None
        self.is_recursive = False


_Scope = ChainMap[str, ir.Rule | _Procedure]


def compile_source(source: Source) -> ir.Program:
    return _Compiler(source).compile()


class _Compiler:
    def __init__(self, source: Source) -> None:
        self.tree = parse(source)
        self.report = Report(source)
        self.program = ir.Program(os.path.basename(source.name).partition(".")[0].strip("<>"), new_model())
        self.terms = Terms(self.program.model)
        self.procedures: list[_Procedure] = []
        self.called: list[_Procedure] = []
        self.open: list[_Procedure] = []
        self.is_in_dead_code = False
        self.uses = Counter(tree.children[0] for tree in self.tree.find_pred(lambda t: t.data in ("rule", "procedure")))
        self.has_main = any(tree.children[0] == "Main" for tree in self.tree.children)
        self.uses["Main"] += not self.has_main

    def compile(self) -> ir.Program:
        scope = self._declare(self.tree, ChainMap(), "")
        main = scope.get("Main") or scope.get("main")
        if isinstance(main, _Procedure):
            self.called.append(main)
        else:
            self.report.error("the program has no 'Main' or 'main'", None)
        for procedure in self.called:
            self._body(procedure)
        self.is_in_dead_code = True
        for procedure in self.procedures:
            body = self._body(procedure)
            if body.stray_break is None:
                self.program.sequences[procedure.definition.name] = procedure.definition
            elif procedure is main:
                self.report.error("this 'break' is in no loop", body.stray_break)
            elif procedure.is_recursive:
                self.report.error("'break' cannot leave a recursive procedure", body.stray_break)
        self.report.finish()
        return self.program

    def _declare(self, declarations: Tree, scope: _Scope, prefix: str) -> _Scope:
        for tree in declarations.children:
            name = tree.children[0]
            if name in scope.maps[0]:
                self.report.error(f"'{name}' is declared twice", name)
            unique = self._unique(str(name), prefix)
            if tree.data == "rule":
                scope[name] = self.program.rules[unique] = lower_rule(tree, unique, self.terms, self.report)
                continue
            if unique == "main" and not (prefix or self.has_main):
                unique = "Main"
            definition = ir.Definition(unique, [], [], ir.Compute(), place=self.report.place(name))
            scope[name] = procedure = _Procedure(definition, tree.children[2], scope.new_child())
            self.procedures.append(procedure)
            if tree.children[1]:
                self._declare(tree.children[1], procedure.scope, f"{unique}_")
        return scope

    def _unique(self, name: str, prefix: str) -> str:
        """A local declaration keeps its name in the shell, unless another has it too."""
        if prefix and self.uses[name] > 1:
            name = prefix + name
            while self.uses[name]:
                name += "_"
            self.uses[name] = 1
        return name

    def _body(self, procedure: _Procedure) -> Command:
        if procedure.body is None:
            self.open.append(procedure)
            procedure.body = self._command(procedure.tree, procedure.scope)
            procedure.definition.body = procedure.body.sequence
            self.open.pop()
        return procedure.body

    def _command(self, tree: Tree, scope: _Scope) -> Command:
        if tree.data in ("rule_call", "procedure_call"):
            command = self._call(tree.children[0], scope)
        else:
            for name in (call.children[0] for call in tree.children if tree.data == "rule_set"):
                if isinstance(scope.get(name), _Procedure):
                    self.report.error(f"'{name}' is a procedure, but a set holds rules only; use 'or'", name)
            parts = [self._command(child, scope) if child else Command(ir.Compute()) for child in tree.children]
            command = self._compound(tree, parts)
            command = command._replace(size=1 + sum(part.size for part in parts))
        if command.size > MAX_COMMANDS:
            self.report.error("this is too large, as each procedure that 'break' leaves is written out", tree)
            command = Command(ir.Compute())
        if command.sequence.place is None:
            command.sequence.place, command.sequence.end = self.report.place(tree), tree.meta.end_pos
        return command

    def _call(self, name: Token, scope: _Scope) -> Command:
        """A procedure that `break` leaves is written out in its caller's loop."""
        callee = scope.get(name)
        if callee is None:
            kind = "procedure" if name[0].isupper() else "rule"
            message = f"unknown {kind} '{name}'{self.report.suggestion(name, scope)}"
            if self.is_in_dead_code:  # GP 2 does not look at a procedure that is never called
                self.program.warnings.append(Diagnostic(message, self.report.place(name), "warning"))
            else:
                self.report.error(message, name)
            return _failure()
        if isinstance(callee, ir.Rule):
            return Command(
                ir.RuleCall(callee), not callee.is_test, bool(callee.pattern.elements or callee.pattern.conditions)
            )
        self.called.append(callee)
        if callee in self.open or (callee.body is None and len(self.open) >= MAX_CALL_DEPTH):
            callee.is_recursive = True
            return Command(ir.SequenceCall(callee.definition), True, True, True)
        body = self._body(callee)
        return body if body.stray_break else body._replace(sequence=ir.SequenceCall(callee.definition), size=1)

    def _compound(self, tree: Tree, parts: list[Command]) -> Command:
        sequences = [part.sequence for part in parts]
        match tree.data:
            case "skip":
                return Command(ir.Compute())
            case "break_":
                return Command(ir.Leave(), stray_break=tree)
            case "sequence":
                first_change = next((n for n, part in enumerate(parts) if part.changes), len(parts))
                whole = _one_of(ir.Chain("&&", sequences), parts)
                return whole._replace(fails_late=whole.fails_late or any(p.fails for p in parts[first_change + 1 :]))
            case "choice":
                return _one_of(ir.Weighted([1.0] * len(parts), sequences), parts)
            case "rule_set" if parts:
                whole = _one_of(ir.Chain("||", sequences) if len(parts) > 1 else sequences[0], parts)
                return whole._replace(fails=all(part.fails for part in parts))
            case "loop":
                return Command(ir.Repeat(_undone_on_failure(parts[0])), parts[0].changes)
            case "if_" | "try_":
                return self._branch(tree.data == "try_", *parts)
        return _failure()

    def _branch(self, keeps: bool, condition: Command, then: Command, otherwise: Command) -> Command:
        if condition.stray_break:
            self.report.error("'break' cannot leave a condition", condition.stray_break)
        test = _undone_on_failure(condition) if keeps else _tried_out(condition)
        whole = _one_of(ir.Branch(test, then.sequence, otherwise.sequence), [then, otherwise])
        if keeps and condition.changes:
            return whole._replace(changes=True, fails_late=whole.fails_late or then.fails)
        return whole


def _failure() -> Command:
    return Command(ir.Compute(result=ir.Constant(BOOLEAN, False)), fails=True)


def _one_of(sequence: ir.Sequence, parts: list[Command]) -> Command:
    """A command that can do whatever one of its parts can."""
    return Command(
        sequence,
        any(part.changes for part in parts),
        any(part.fails for part in parts),
        any(part.fails_late for part in parts),
        next((part.stray_break for part in parts if part.stray_break), None),
    )


def _undone_on_failure(command: Command) -> ir.Sequence:
    return ir.Transaction(command.sequence) if command.fails_late else command.sequence


def _tried_out(command: Command) -> ir.Sequence:
    """Rules need only be matched."""
    match command.sequence:
        case ir.RuleCall() as call:
            return replace(call, test_only=True)
        case ir.Chain("||", operands) as chain:
            return replace(chain, operands=[_tried_out(Command(operand)) for operand in operands])
    return ir.Transaction(command.sequence, trial=True) if command.changes else command.sequence
