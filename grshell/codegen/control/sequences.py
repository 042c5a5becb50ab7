"""Sequences as Python, and the functions of sequence definitions, functions and procedures.

Each sequence leaves its outcome in the local `ok`. `<a* && !b>` becomes:

    savepoint = begin()
    while True:
        pace()
        ok = apply__a()
        if not ok:
            break
    ok = True
    if ok:
        ok = apply__b()
        ok = not ok
    if ok:
        commit(savepoint)
    else:
        rollback(savepoint)
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import accumulate

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.control.assignments import as_in_sequence
from grshell.codegen.control.calls import Calls, Found
from grshell.codegen.frames import record_size
from grshell.codegen.jobs import Job
from grshell.codegen.module import Module
from grshell.codegen.writer import Function, annotation
from grshell.ir.analysis import variables_in
from grshell.ir.effects import changes_structure
from grshell.model import ANY, BOOLEAN, GRAPH, ClassType, ElementType

_FEW_CLASSES = 8
_COMBINED = {"&": "{} and ok", "|": "{} or ok", "^": "{} != ok"}


class Sequences(Calls):
    def __init__(self, module: Module, job: Job, title: str = "", owner: object = None, traced: bool = False) -> None:
        super().__init__(module, job, title, owner, traced)
        self._on_leave: list[list[str]] = []
        """For each enclosing `Repeat`, the lines that close what was opened inside it."""

    def statement(self, statement: ir.Statement) -> None:
        if not isinstance(statement, ir.Exec):
            super().statement(statement)
        elif statement.deferred:
            read = [self.value(ir.Read(v.type, v)) for v in captured(statement)]
            self.line(f"DEFERRED.append([{', '.join([str(self.module.number(statement)), *read])}])")
        else:
            counters = () if statement.counted else ("STATE[MATCH_COUNT]", "STATE[REWRITES]")
            before = {counter: self.local("before", counter) for counter in counters}
            with self.descending():
                self.whole_sequence(statement.sequence)
            for counter, value in before.items():
                self.line(f"{counter} = {value}")

    def whole_sequence(self, sequence: ir.Sequence) -> None:
        """Write an outermost sequence. Its element variables are pinned, so that they follow a retyping."""
        outer, variables = self.pins, variables_in(sequence) if changes_structure(sequence) else []
        pinned = [v for v in variables if isinstance(v.type, ElementType) and v not in self.slots and v not in outer]
        base = self.local("pins", f"push_pins({len(pinned)})") if pinned else ""
        self.pins = outer | {variable: f"{base} + {number}" for number, variable in enumerate(pinned)}
        for variable in pinned:
            if variable in self.names:
                self.pin(variable)
        self.predeclare(sequence)
        self.line("ok: bool = True")
        self.sequence(sequence)
        self.pins = outer
        if pinned:
            self.line(f"STATE[PIN_TOP] = {base}")

    @contextmanager
    def descending(self) -> Iterator[None]:
        """Count the block as one level of recursion, whose depth is limited."""
        self.is_recursive = True
        self.line("descend()")
        self.before_return.append("STATE[DEPTH] -= CALL_WEIGHT")
        yield
        self.line(self.before_return.pop())

    def sequence(self, sequence: ir.Sequence) -> None:
        with self.at(sequence.place), self._tracing(sequence):
            self._sequence(sequence)

    @contextmanager
    def _tracing(self, sequence: ir.Sequence) -> Iterator[None]:
        if not (self.traced and sequence.place):
            yield
            return
        visible = tuple((variable, name, variable in self.slots) for variable, name in self.names.items())
        number = self.module.number((sequence, visible))
        self.shows_locals = True
        self.line(f"trace_enter({number}, locals())")
        with self._closed_by(f"trace_leave({number}, True)"):
            yield
        self.line(f"trace_leave({number}, ok)")

    @contextmanager
    def _closed_by(self, line: str) -> Iterator[None]:
        """Have a `break` out of the block run this line first."""
        closers = self._on_leave[-1] if self._on_leave else []
        closers.append(line)
        yield
        closers.pop()

    def _sequence(self, sequence: ir.Sequence) -> None:
        match sequence:
            case ir.RuleCall():
                self.rule_call(sequence)
            case ir.SequenceCall(definition, arguments, targets):
                codes = (self.converted(a, p.type) for a, p in zip(arguments, definition.parameters, strict=True))
                self.line(f"ok = {self.function(jobs.NamedSequence(definition, self.traced))}({', '.join(codes)})")
                if targets:
                    with self.block("if ok"):
                        self.take_results(targets, [output.type for output in definition.outputs])
            case ir.Compute(statements, result):
                was_in_sequence, self.in_sequence = self.in_sequence, True
                self.statements([as_in_sequence(s, isinstance(self.job, jobs.Run)) for s in statements])
                self.in_sequence = was_in_sequence
                self.line(f"ok = {self.truth(result) if result else True}")
            case ir.Not(operand):
                self.sequence(operand)
                self.line("ok = not ok")
            case ir.Chain():
                (self._shuffled if sequence.shuffle else self._chain)(sequence)
            case ir.Weighted(weights, operands):
                drawn = self.local("drawn", f"random_unit() * {float(sum(weights))!r}", "float")
                self._dispatch([f"{drawn} < {float(bound)!r}" for bound in accumulate(weights)], operands)
            case ir.SomeOf():
                self._some_of(sequence)
            case ir.Repeat():
                self._repeat(sequence)
            case ir.Leave():
                for line in reversed(self._on_leave[-1]):
                    self.line(line)
                self.line("break")
            case ir.Branch(condition, then, otherwise):
                self.sequence(condition)
                with self.block("if ok"):
                    self.sequence(then)
                with self.block("else"):
                    self.sequence(otherwise or ir.Compute())
            case ir.Each(domain, body):
                every = self.local("every", "True", "bool")
                with self.loop_over(domain, body, "pace"):
                    self.sequence(body)
                    self.line(f"{every} = {every} and ok")
                self.line(f"ok = {every}")
            case ir.Transaction(body, trial):
                # GrGen.NET takes these rewrites off its count in the shell's sequences, but not in embedded ones.
                with self._transaction(trial, stays_counted=not isinstance(self.job, jobs.Run | jobs.NamedSequence)):
                    self.sequence(body)
            case ir.Backtrack():
                self._backtrack(sequence)
            case ir.MultiCall():
                self._multi_call(sequence)
            case ir.InGraph(graph, body):
                outer = self.local("outer", f"store.subgraphs.switch({self.converted(graph, GRAPH)})", "object")
                self.sequence(body)
                self.line(f"store.subgraphs.switch({outer})")
            case ir.Pause(body):
                was_logging = self.local("was_logging", "pause()")
                self.sequence(body)
                self.line(f"resume({was_logging})")
            case ir.Record(body, target, operator):
                self.sequence(body)
                code = (
                    "ok"
                    if operator == "="
                    else f"ok {'or' if operator == '|' else 'and'} ({self.converted(target, BOOLEAN)})"
                )
                self.assign(target, code, BOOLEAN)
                self.line("ok = True")
            case _:
                raise AssertionError(sequence)

    def _chain(self, chain: ir.Chain) -> None:
        first, *rest = chain.operands
        self.sequence(first)
        if chain.operator in ("&&", "||"):
            for operand in rest:
                with self.block("if ok" if chain.operator == "&&" else "if not ok"):
                    self.sequence(operand)
            return
        outcome = "" if chain.operator == ";>" else self.local("outcome", "ok", "bool")
        for operand in rest:
            self.sequence(operand)
            if chain.operator in _COMBINED:
                self.line(f"{outcome} = {_COMBINED[chain.operator].format(outcome)}")
        if outcome:
            self.line(f"ok = {outcome}")

    def _shuffled(self, chain: ir.Chain) -> None:
        operator, count = chain.operator, len(chain.operands)
        left = self.local("left", str(list(range(count))), "object")
        outcome = self.local("outcome", str(operator in ("&", "&&")), "bool")
        with self.block(f"while len({left}) > 0"):
            draw = f"random_below(len({left}))" + ("" if chain.listed else f" if len({left}) > 1 else 0")
            which = self.local("which", f"{left}.pop({draw})")
            self._dispatch([f"{which} == {number}" for number in range(count)], chain.operands)
            if operator in (";>", "<;"):
                self.when(f"{which} == {0 if operator == '<;' else count - 1}", f"{outcome} = ok")
            else:
                self.line(f"{outcome} = {_COMBINED[operator[0]].format(outcome)}")
            if operator in ("&&", "||"):
                self.when("ok" if operator == "||" else "not ok", "break")
        self.line(f"ok = {outcome}")

    def _dispatch(self, conditions: list[str], operands: list[ir.Sequence]) -> None:
        heads = [f"{'elif' if number else 'if'} {condition}" for number, condition in enumerate(conditions)]
        heads[-1] = "else" if len(heads) > 1 else "if True"
        for head, operand in zip(heads, operands, strict=True):
            with self.block(head):
                self.sequence(operand)

    def _repeat(self, repeat: ir.Repeat) -> None:
        is_counted = repeat.minimum > 0 or repeat.maximum is not None
        rounds = self.local("rounds", "0") if is_counted else ""
        self._on_leave.append([f"{rounds} = {repeat.minimum}"] if is_counted else [])
        with self.loop("True" if repeat.maximum is None else f"{rounds} < {min(repeat.maximum, 2**63 - 1)}", "pace"):
            self.sequence(repeat.body)
            self.when("not ok", "break")
            if is_counted:
                self.line(f"{rounds} += 1")
        self._on_leave.pop()
        self.line(f"ok = {f'{rounds} >= {min(repeat.minimum, 2**63 - 1)}' if repeat.minimum else True}")

    @contextmanager
    def _transaction(self, trial: bool = False, stays_counted: bool = False) -> Iterator[None]:
        savepoint = self.local("savepoint", "begin()")
        with self._closed_by(f"commit({savepoint})"):
            yield
        self.when("False" if trial else "ok", f"commit({savepoint})")
        with self.block("else"):
            counted = self.local("counted", "STATE[REWRITES]") if stays_counted else ""
            self.line(f"rollback({savepoint})")
            if counted:
                self.line(f"STATE[REWRITES] = {counted}")

    def _backtrack(self, backtrack: ir.Backtrack) -> None:
        call = backtrack.call
        with self._tracing(call):
            found = self.search(call, every=True)
            self.line(f"ok = {found.number} > 0")
        self.line("ok = False")
        with self.each_match(found) as match:
            with self._transaction():
                self.rewrite(found, match)
                self.take_results(call.targets, call.rule.results)
                self.clock()
                self.sequence(backtrack.body)
            self.when("ok", "break")
        self.line(f"STATE[MATCH_TOP] = {found.first}")

    def _search_each(self, calls: list[ir.RuleCall], every: bool) -> list[Found]:
        founds = []
        for call in calls:
            with self._tracing(call):
                founds.append(self.search(call, every))
                self.line(f"ok = {founds[-1].number} > 0")
        return founds

    def _multi_call(self, multi: ir.MultiCall) -> None:
        """The matches are copied in the order of their rewriting, each behind the number of its call."""
        founds = self._search_each(multi.calls, True)
        at = self.local("at", "STATE[MATCH_TOP]")
        if multi.filter:
            self.push_filtered(founds, multi.filter, numbered=True)
        for number, found in enumerate([] if multi.filter else founds):
            with self.each_match(found) as match:
                self.line(f"push_cell({number})")
                self.line(f"copy_record({match}, {record_size(self.module.frames, found.call.rule)})")
        end = self.local("end", "STATE[MATCH_TOP]")
        outcome = self.local("outcome", "False" if multi.bodies else f"{at} < {end}", "bool")
        arrays = [] if multi.bodies else [self.result_arrays(call) for call in multi.calls]
        watch = "" if multi.backtracks else self.start_watching()
        with nullcontext() if multi.backtracks else self.holding(), self.loop(f"{at} < {end}", "pace"):
            which, match = self.local("which", f"MATCHES[{at}]"), self.local("match", f"{at} + 1")
            for number, found in enumerate(founds):
                call = found.call
                with self.block(f"if {which} == {number}"):
                    self.line(f"{at} = {match} + {record_size(self.module.frames, call.rule) or f'MATCHES[{match}]'}")
                    with self._transaction() if multi.backtracks else nullcontext():
                        if not call.test_only:
                            self.warn_if_destroyed(watch, found, match)
                            self.rewrite(found, match)
                        if multi.bodies:
                            self.take_results([] if call.test_only else call.targets, call.rule.results)
                            self.clock()
                            self.sequence(multi.bodies[number])
                            self.line(f"{outcome} = {outcome} or ok")
                        elif not call.test_only:
                            self.collect_results(call, arrays[number])
            if multi.backtracks:
                self.when(outcome, "break")
        for call, its_arrays in zip(multi.calls, arrays, strict=False):
            self.assign_arrays(call, its_arrays)
        self.line(f"STATE[MATCH_TOP] = {founds[0].first}")
        self.clock()
        self.line(f"ok = {outcome}")

    def _some_of(self, some: ir.SomeOf) -> None:
        founds = self._search_each(some.calls, False)
        shares = [
            found.number if found.call.every and not found.call.choose else f"min({found.number}, 1)"
            for found in founds
        ]
        total = self.local("total", " + ".join(shares))
        drawn = self.local("drawn", f"random_below({total}) if {total} > 0 else -1") if some.one else ""
        with self.holding():
            for found, share in zip(founds, shares, strict=True):
                if not found.call.test_only:
                    with self.block(f"if 0 <= {drawn} < {share}" if some.one else f"if {found.number} > 0"):
                        self.rewrite_found(found)
                if some.one:
                    self.line(f"{drawn} -= {share}")
        self.line(f"STATE[MATCH_TOP] = {founds[0].first}")
        self.clock()
        self.line(f"ok = {total} > 0")


def captured(statement: ir.Exec) -> list[ir.Variable]:
    """The variables that a sequence reads from around it."""
    own: set[ir.Variable | None] = set()
    for node in ir.walk(statement):
        if isinstance(node, ir.Declare | ir.Filter | ir.Range | ir.Items | ir.Elements | ir.Neighbours):
            own |= {node.variable, node.value if isinstance(node, ir.Items) else None}
    return [variable for variable in variables_in(statement) if variable not in own]


def build_run(module: Module, job: jobs.Run) -> Function:
    writer = Sequences(module, job, traced=job.traced)
    with writer.at(job.sequence.place), writer.define([], "bool"):
        writer.whole_sequence(job.sequence)
        writer.line("return ok")
    return writer.finish()


def build_definition(module: Module, job: jobs.NamedSequence) -> Function:
    definition = job.definition
    writer = Sequences(module, job, f"sequence '{definition.name}'", traced=job.traced)
    parameters = [writer.parameter(parameter, as_slot=False) for parameter in definition.parameters]
    with writer.at(definition.place), writer.define(parameters, "bool"):
        writer.statements([ir.Declare(output) for output in definition.outputs])
        with writer.descending():
            writer.whole_sequence(definition.body)
        for number, output in enumerate(definition.outputs):
            writer.line(f"{writer.result(number, output.type)} = {writer.names[output]}")
        writer.line("return ok")
    return writer.finish()


def build_deferred(module: Module, job: jobs.DeferredExec) -> Function:
    writer = Sequences(module, job, traced=job.traced)
    parameters = [writer.parameter(variable, as_slot=False) for variable in captured(job.statement)]
    with writer.at(job.statement.place), writer.define(parameters, "None"):
        writer.statement(ir.Exec(job.statement.sequence))
    return writer.finish()


def build_evaluation(module: Module, job: jobs.Evaluation) -> Function:
    writer = Sequences(module, job)
    variables = job.variables
    with (
        writer.at(job.expression.place),
        writer.define([writer.parameter(v, as_slot=False) for v in variables], "object"),
    ):
        writer.line(f"return {writer.converted(job.expression, ANY)}")
    return writer.finish()


def _routine_writer(module: Module, job: jobs.Routine | jobs.Method) -> tuple[Sequences, list[str], str]:
    routine = job.routine
    writer = Sequences(
        module, job, f"{'function' if routine.is_function else 'procedure'} '{routine.name}'", traced=job.traced
    )
    writer.place, writer.results, writer.returns_directly = routine.place, routine.results, len(routine.results) == 1
    parameters = [writer.parameter(parameter, as_slot=False) for parameter in routine.parameters]
    return writer, parameters, annotation(routine.results[0]) if writer.returns_directly else "None"


def build_routine(module: Module, job: jobs.Routine) -> Function:
    routine = job.routine
    writer, parameters, result = _routine_writer(module, job)
    with writer.define(parameters, result):
        if routine.external:
            module.reserve_results(len(routine.results))
            call = f"call_external({module.number(routine)}, [{', '.join(writer.names.values())}])"
            writer.line(f"return {call}" if writer.returns_directly else call)
            return writer.finish()
        if any(isinstance(node, ir.RoutineCall) for node in ir.walk(routine.body)):
            writer.is_recursive = True
            writer.line("descend()")
            writer.before_return.append("STATE[DEPTH] -= CALL_WEIGHT")
        writer.statements(routine.body)
        if not (routine.body and isinstance(routine.body[-1], ir.Return)):
            writer.statement(ir.Return([ir.Constant(type, type.zero()) for type in routine.results]))
    return writer.finish()


def build_method(module: Module, job: jobs.Method) -> Function:
    routine = job.routine
    writer, parameters, result = _routine_writer(module, job)
    arguments = ", ".join(writer.names.values())
    with writer.define(parameters, result):
        this = writer.names[routine.parameters[0]]
        its_class = routine.parameters[0].type
        if isinstance(its_class, ClassType):  # an object may stem from another load of the model
            known = [writer.type_name(each) for each in its_class.subtypes[:_FEW_CLASSES]]
            tests = [
                f"{each.id} if found is {name} else " for each, name in zip(its_class.subtypes, known, strict=False)
            ]
            writer.line(f"found: object = object_field({this}, 0)")
            type = writer.local("type", "".join(tests) + "int(found.id)")
        else:
            type = writer.local("type", f"abs(TYPE[slot_of({this})])")
        for owner, override in [*routine.overrides.items(), (None, routine)]:
            with writer.block(f"if {type} == {owner.id}" if owner else "if True"):
                writer.line(f"return {writer.function(jobs.Routine(override, job.traced))}({arguments})")
    return writer.finish()
