"""Calls of rules from sequences."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from grshell import ir
from grshell.codegen.frames import value_parameters
from grshell.codegen.module import Job, Module
from grshell.codegen.statements import Statements
from grshell.codegen.writer import Function, annotation
from grshell.ir.analysis import has_tasks
from grshell.model import ANY, BOOLEAN, INT, ContainerType, ElementType, Type


class Found(NamedTuple):
    """The locals that hold the outcome of a search."""

    call: ir.RuleCall
    first: str
    number: str
    values: list[str]


def accepted_type(parameter: ir.Variable) -> Type:
    return (isinstance(parameter, ir.Element) and parameter.accepts) or parameter.type


def record_size(module: Module, rule: ir.Rule) -> int:
    """0 if each record starts with its own size."""
    return 0 if has_tasks(rule.pattern) else max(module.frames.of(rule).size, 1)


class Calls(Statements):
    """The outcome of each sequence is left in the local `ok`."""

    def rule_call(self, call: ir.RuleCall) -> None:
        if not (call.every or call.choose or call.test_only or call.breakpoint or self.traced):
            self.line(f"ok = {self.function('apply', call.rule)}({', '.join(self._arguments(call))})")
            if call.targets:
                with self.block("if ok"):
                    self.take_results(call.targets, call.rule.results)
            return
        found = self.search(call)
        if call.test_only:
            self.line(f"ok = {found.number} > 0")
        else:
            self.rewrite_found(found)
        self.line(f"STATE[MATCH_TOP] = {found.first}")
        self.line("clock(-1)")

    def search(self, call: ir.RuleCall, every: bool = False) -> Found:
        rule = call.rule
        codes = self._arguments(call)
        arguments = [
            self.local(p.name, code, annotation(p.type)) for p, code in zip(rule.parameters, codes, strict=True)
        ]
        first = self.local("first", "STATE[MATCH_TOP]")
        limit = "STATE[MATCH_LIMIT]" if every or call.every or call.choose else "1"
        self.line(f"clock({self.module.counters(rule)})")
        count = self.local("count", f"{self.function('find', rule)}({', '.join([limit, *arguments])})")
        if self.traced or call.breakpoint:
            number = self.module.number(call)
            self.line(f"{count} = trace_matches({number}, {first}, {count}, [{', '.join(arguments)}])")
        if call.at_least:
            self.when(f"{count} < {self.converted(call.at_least, INT)}", f"{count} = 0")
        if call.count:
            self.assign(call.count, count, INT)
        values = [name for name, p in zip(arguments, rule.parameters, strict=True) if p in value_parameters(rule)]
        return Found(call, first, count, values)

    def rewrite_found(self, found: Found) -> None:
        call = found.call
        if not (call.every or call.choose):
            with self.block(f"if {found.number} > 0"):
                self.rewrite(found, found.first)
                self.take_results(call.targets, call.rule.results)
        else:
            types = call.rule.results[: len(call.targets)]
            arrays = [self.local("results", "[]", "object") for _ in types]
            with self.holding(), self._chosen(found) if call.choose else self.each_match(found) as match:
                self.rewrite(found, match)
                for number, (array, type) in enumerate(zip(arrays, types, strict=True)):
                    self.line(f"{array}.append({self.result(number, type)}{' != 0' * (type is BOOLEAN)})")
            if arrays:
                with self.block(f"if {found.number} > 0"):
                    for target, array, type in zip(call.targets, arrays, types, strict=True):
                        self.assign(
                            target,
                            array,
                            target.type if isinstance(target.type, ContainerType) else ContainerType("array", type),
                        )
        self.line(f"ok = {found.number} > 0")

    def rewrite(self, found: Found, match: str) -> None:
        function = self.function("rewrite", found.call.rule, self.traced)
        if self.traced:
            self.line(f"trace_rewriting({self.module.number(found.call)}, {found.first}, {match})")
        self.line(f"{function}({', '.join([match, *found.values])})")
        if self.traced:
            self.line("trace_rewritten()")

    @contextmanager
    def holding(self) -> Iterator[None]:
        self.line("STATE[HELD] += 1")
        self.before_return.append("STATE[HELD] -= 1")
        yield
        self.line(self.before_return.pop())

    @contextmanager
    def each_match(self, found: Found) -> Iterator[str]:
        match, left = self.local("match", found.first), self.local("left", found.number)
        with self.loop(f"{left} > 0", "pace"):
            yield match
            self.line(f"{match} += {record_size(self.module, found.call.rule) or f'MATCHES[{match}]'}")
            self.line(f"{left} -= 1")

    @contextmanager
    def _chosen(self, found: Found) -> Iterator[str]:
        assert found.call.choose
        size = record_size(self.module, found.call.rule)
        listed = self.local("listed", f"list_matches({found.first}, {found.number}, {size})")
        left = self.local("left", found.number)
        wanted = self.local("wanted", self.converted(found.call.choose, INT))
        with self.loop(f"{left} > 0 and {wanted} != 0", "pace"):
            match = self.local("match", f"take_match({listed}, {left}, random_below({left}))")
            self.line(f"{left} -= 1")
            self.line(f"{wanted} -= 1")
            yield match

    def _arguments(self, call: ir.RuleCall) -> list[str]:
        """An argument of a wider type may be any node or edge: the search tests it, and a misfit is no match."""
        model, codes = self.module.store.model, []
        for argument, parameter in zip(call.arguments, call.rule.parameters, strict=True):
            type = accepted_type(parameter)
            is_wider = isinstance(argument.type, ElementType) and not argument.type.is_a(type)
            if (argument.type is ANY or is_wider) and isinstance(parameter, ir.Element):
                type = model.node if parameter.type.is_node else model.any_edge
            codes.append(self.converted(argument, type))
        return codes


def build_stepwise_apply(module: Module, job: Job) -> Function:
    rule: ir.Rule = job.subject
    writer = Calls(module, job, f"rule '{rule.name}'", rule)
    with writer.define([writer.parameter(p, as_slot=False) for p in rule.parameters], "bool"):
        arguments: list[ir.Expression] = [ir.Read(accepted_type(p), p) for p in rule.parameters]
        found = writer.search(ir.RuleCall(rule, arguments))
        writer.rewrite_found(found)
        writer.line(f"STATE[MATCH_TOP] = {found.first}")
        writer.line("clock(-1)")
        writer.line("return ok")
    return writer.finish(replaceable=True)
