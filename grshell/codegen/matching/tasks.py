"""The functions for negatives, independents, and the tasks that match nested patterns (see `codegen.frames`).

A task for `pattern Chain(a) { a --> b; :Chain(b); }` has this outline:

    def task(frame, top):
        a = FRAMES[frame + 4]
        ...loops for b...
            FRAMES[frame + 5] = b
            LOCK[b] = level                  # No other part of the match may take b.
            FRAMES[top + THEN] = FRAMES[frame + THEN]
            FRAMES[top + 4] = b              # The frame of :Chain(b) comes before the tasks that were still open.
            stop = proceed(top, top + size)
            LOCK[b] = 0
            if stop:
                return True
        return False
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import combinations
from typing import Any

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.computations.expressions import Expressions
from grshell.codegen.frames import (
    CHOICE,
    CURSOR,
    ITERATED_HEADER,
    KEEP,
    KIND,
    PARENT,
    ROUND,
    STOP,
    THEN,
    Child,
    Frame,
    children,
    is_chained,
)
from grshell.codegen.jobs import Job
from grshell.codegen.kernels.search import LOCK
from grshell.codegen.matching.loops import Loops
from grshell.codegen.module import Module
from grshell.codegen.writer import Function
from grshell.ir.analysis import LARGE, free_variables, must_differ

POLL = 512  # A search books its steps, and so may tick, whenever it has taken so many.


class Matcher(Loops):
    """Writes a search that can use frames and locks."""

    def __init__(self, module: Module, job: Job, frame: Frame) -> None:
        super().__init__(module, job, frame.owner)
        self.frame = frame
        self.counters = str(module.counters(frame.owner)) if isinstance(frame.owner, ir.Rule) else "STATE[SEARCHING]"

    def start_chain(self, base: str, kind: int) -> None:
        """Make the pattern's own frame, which is the end of the chain."""
        self.line(f"frame: int = {base}")
        self.top = self.local("above", f"frame + {self.frame.size}")
        self.line(f"make_room({self.top})")
        self.line(f"FRAMES[frame + {KIND}] = {kind}")
        self.line("level: int = STATE[LEVEL]")
        self.store(self.frame.inputs, "FRAMES", "frame")

    def store(self, variables: Any, column: str, base: str) -> None:
        for variable in variables:
            self.set_cell(column, f"{base} + {self.frame.cells[variable]}", variable.type, self.names[variable])

    def load(self, variables: list[ir.Variable]) -> None:
        """Read variables from the frame and the frames around it."""
        frame: Frame | None = self.frame
        base, wanted = "frame", list(variables)
        while frame and wanted:
            for variable in [variable for variable in wanted if variable in frame.cells]:
                wanted.remove(variable)
                if isinstance(variable, ir.Element) or variable in frame.inputs:
                    self.bind(variable, self.cell("FRAMES", f"{base} + {frame.cells[variable]}", variable.type))
            frame = frame.parent
            if frame and wanted:
                base = self.local("outer", f"FRAMES[{base} + {PARENT}]")

    def go_on(self, then: str, top: str, is_greedy: bool = False) -> None:
        """Write what follows once the pattern's own elements are found: lock them, and match the nested and open parts.

        The local `stop` then says whether the search is over. A greedy search keeps the first elements with which the
        rest matches.
        """
        pattern, segment = self.frame.pattern, self.segment
        self.store(segment.found, "FRAMES", "frame")
        self.line("stop: bool = False")
        with self.locking(segment.found):
            if segment.after:
                rest = self.function(jobs.LaterSegment(pattern, segment.after, is_greedy))
                self.write(["enter_part()", f"stop = {rest}(frame, {top}, {then})", "STATE[DEPTH] -= 1"])
            else:
                self._go_on_with_children(then, top)
        if (
            not children(pattern)
            and isinstance(self.frame.owner, ir.Rule)
            and pattern is self.frame.owner.pattern
            and len(pattern.elements) > LARGE
        ):
            self.when("stop", *self.turns)

    def _go_on_with_children(self, then: str, top: str) -> None:
        pattern = self.frame.pattern
        with self._path_checks():
            sizes = [self.module.frames.size(child) for child in children(pattern)]
            frames = [f"{top} + {sum(sizes[:number])}" for number in range(len(sizes) + 1)]
            if sizes:
                self.line(f"make_room({frames[-1]})")
            for child, frame, following in zip(children(pattern), frames, [*frames[1:-1], then], strict=False):
                self._push(child, self.local("child", frame), following)
            self.line(f"stop = proceed({frames[0] if sizes else then}, {frames[-1]})")

    @contextmanager
    def locking(self, elements: Any) -> Iterator[None]:
        """Lock some elements for the code that the block writes, so that no other part of the match takes them."""
        self.module.store.add_column(LOCK)
        names = [self.names[e] for e in elements if e in self.slots and e not in self.frame.pattern.unlocked]
        saved = []
        for name in names:
            saved.append(self.local("lock", f"LOCK[{name}]"))
            self.line(f"LOCK[{name}] = level")
        yield
        for name, old in zip(reversed(names), reversed(saved), strict=True):
            self.line(f"LOCK[{name}] = {old}")

    @contextmanager
    def _path_checks(self) -> Iterator[None]:
        """Test the checks with `patternpath`, which must see the locks that were just set."""
        checks = [check for check in self.frame.pattern.checks if check.locks_path]
        if not checks:
            yield
            return
        holds = self.local("holds", "True", "bool")
        for check in checks:
            self.apply(check, [f"{holds} = False"])
        with self.block(f"if {holds}"):
            yield

    def _push(self, child: Child, frame: str, then: str) -> None:
        """Fill the frame of a nested part, and link it to the task that follows it."""
        self.line(f"FRAMES[frame + {self.frame.cells[child]}] = {frame} - frame")
        self.line(f"FRAMES[{frame} + {THEN}] = {then}")
        if isinstance(child, ir.Usage):
            is_instance = self.frame.header == ITERATED_HEADER
            job: Job = jobs.SubpatternTask(child.subpattern, is_instance)
            cells = self.module.frames.of(child.subpattern).cells
            with self.at(child.place):
                for argument, parameter in zip(child.arguments, child.subpattern.parameters, strict=True):
                    code = self.argument(argument, parameter)
                    self.set_cell("FRAMES", f"{frame} + {cells[parameter]}", parameter.type, code)
        else:
            job = jobs.IteratedTask(child) if isinstance(child, ir.Iterated) else jobs.AlternativeTask(child)
            self.line(f"FRAMES[{frame} + {PARENT}] = frame")
            if isinstance(child, ir.Iterated):
                self.line(f"FRAMES[{frame} + {ROUND}] = 0")
                self.line(f"FRAMES[{frame} + {CURSOR}] = -1")
        self.line(f"FRAMES[{frame} + {KIND}] = {self.module.task(job, self.job)}")

    @contextmanager
    def task(self, *more: str) -> Iterator[None]:
        self.top, self.checks_locks = "top", True
        self.on_long_search = partial(self.poll, "STATE[SEARCHING]", POLL, 0)
        with self.define(["frame: int", "top: int", *more], "bool"):
            self.line("steps: int = 1")
            self.line("level: int = STATE[LEVEL]")
            self.load(self.module.remembered(self.frame.pattern, lambda: free_variables(self.frame.pattern)))
            yield

    def poll(self, counters: str, due: int, kept: int, site: int) -> None:
        """Book all but `kept` steps, once those are more than `due`."""
        with self.block(f"if steps > {due + kept}"):
            self.write([f"spend_at({counters}, steps - {kept}, {site}, {due})", f"steps = {kept}"])
            self.hand_over()

    def answer(self, code: str) -> list[str]:
        return ["spend(STATE[SEARCHING], steps)", f"return {code}"]


def all_checks(pattern: ir.Pattern) -> Iterator[ir.Check]:
    return (node for node in ir.walk(pattern) if isinstance(node, ir.Check))


def build_check(module: Module, job: jobs.Check) -> Function:
    """Write a negative or independent. Its function gives twice its steps, plus 1 if its pattern matches."""
    check = job.check
    writer = Matcher(module, job, module.frames[check.pattern])
    plan = module.plan(check.pattern)
    if job.mode not in ("plain", "keep"):
        from grshell.plan.greedy import with_indices, without_indices

        writer.check_mode = job.mode
        plan = with_indices(plan, True) if job.mode == "seeking" else without_indices(plan)
    if job.mode != "quiet":
        writer.on_long_search = partial(writer.poll, writer.counters, 3 * POLL, POLL)
    with writer.at(check.place), writer.define(["top: int", *map(writer.parameter, writer.frame.inputs)], "int"):
        writer.line("steps: int = 0")
        writer.top = "top"
        for one, other in combinations(check.pattern.context, 2) if check.compares_context else ():
            if must_differ(check.pattern, one, other):
                writer.when(f"{writer.names[one]} == {writer.names[other]}", "return 0")
        if not is_chained(check):
            with writer.search(plan):
                writer.line("return 2 * steps + 1")
            writer.line("return 2 * steps")
            return writer.finish(replaceable=True, is_inlined=job.mode == "quiet")
        writer.checks_locks = check.locks_path
        writer.line(f"STATE[LEVEL] += {int(not check.locks_path)}")
        writer.start_chain("top", KEEP if job.mode == "keep" else STOP)
        if job.mode == "keep":
            writer.write(["STATE[FOUND] = 0", "STATE[WANTED] = 1"])
        writer.line("stop: bool = False")
        with writer.locking(writer.frame.inputs), writer.search(plan, until="stop"):
            writer.go_on("frame", writer.top)
        writer.line(f"STATE[LEVEL] -= {int(not check.locks_path)}")
        writer.line("return 2 * steps + (1 if stop else 0)")
    return writer.finish(replaceable=True)


def _build_task(module: Module, job: Job, frame: Frame, is_greedy: bool = False) -> Function:
    writer = Matcher(module, job, frame)
    with writer.task():
        with writer.search(module.plan(frame.pattern)):
            before = writer.local("before", "STATE[FOUND]") if is_greedy else ""
            writer.go_on(f"FRAMES[frame + {THEN}]", "top", bool(before))
            writer.when(f"stop or STATE[FOUND] != {before}" if before else "stop", *writer.answer("stop"))
        writer.write(writer.answer("False"))
    return writer.finish(replaceable=True)


def build_segment(module: Module, job: jobs.LaterSegment) -> Function:
    pattern = job.pattern
    segment, is_greedy = job.segment, job.is_greedy
    writer, found = Matcher(module, job, module.frames[pattern]), set(segment.found)
    if pattern is not writer.frame.owner.pattern and writer.frame.parent is None:
        writer.unnamed = [v for v in writer.frame.inputs if isinstance(v, ir.Element) and v not in pattern.context]
    loose, typed = module.remembered((pattern, "ties"), lambda: _ties(pattern))
    compared = segment.earlier() if writer.unnamed or not found.isdisjoint(loose) else []
    wanted = (
        [*segment.mentioned(), *compared, *(e for e in segment.earlier() if e.type_of in found)]
        if typed or compared
        else segment.mentioned()
    )
    own = [
        v for v in dict.fromkeys(wanted) if v in writer.frame.cells and v not in found and v not in writer.frame.inputs
    ]
    writer.earlier = [element for element in own if isinstance(element, ir.Element)]
    with writer.task("then: int"):
        writer.load(own)
        with writer.search(segment):
            before = writer.local("before", "STATE[FOUND]") if is_greedy else ""
            writer.go_on("then", "top", is_greedy)
            writer.when(f"stop or STATE[FOUND] != {before}" if before else "stop", *writer.answer("stop"))
        writer.write(writer.answer("False"))
    return writer.finish()


def _ties(pattern: ir.Pattern) -> tuple[set[ir.Element], bool]:
    """The elements that may equal another, so that a lock does not settle it; and whether any has a `typeof`."""
    casts = [element for element in pattern.elements if isinstance(element.value, ir.Read)]
    return {e for pair in pattern.hom for e in pair}.union(casts), any(e.type_of for e in pattern.elements)


def build_subpattern(module: Module, job: jobs.SubpatternTask) -> Function:
    return _build_task(module, job, module.frames.of(job.subpattern), job.is_greedy)


def build_case(module: Module, job: jobs.CaseTask) -> Function:
    return _build_task(module, job, module.frames[job.case])


def build_alternative(module: Module, job: jobs.AlternativeTask) -> Function:
    writer = Expressions(module, job)
    with writer.define(["frame: int", "top: int"], "bool"):
        for number, case in enumerate(job.alternative.cases):
            writer.line(f"FRAMES[frame + {CHOICE}] = {number}")
            writer.when(f"{writer.function(jobs.CaseTask(case))}(frame, top)", "return True")
        writer.line("return False")
    return writer.finish()


def build_iterated(module: Module, job: jobs.IteratedTask) -> Function:
    """Find one more instance, or end the iteration if no match of the whole has one more.

    The first loop resumes at the previous instance, because the candidates before that did not fit then either.
    """
    iterated = job.iterated
    writer = Matcher(module, job, module.frames[iterated.pattern])
    plan = module.plan(iterated.pattern)
    version = module.number((plan.pattern, plan.steps))
    with writer.task():
        rounds = writer.local("rounds", f"FRAMES[frame + {ROUND}]")
        if not any(check.locks_path or check.breaks for check in all_checks(iterated.pattern)):
            candidate = writer.local(
                "cursor", f"FRAMES[frame + {CURSOR + 1}] if FRAMES[frame + {CURSOR}] == {version} else 0"
            )
            writer.resume = candidate, f"FRAMES[frame + {CURSOR + 2}]"
        writer.on_break = writer.answer("False")
        with (
            writer.block("if True" if iterated.maximum is None else f"if {rounds} < {iterated.maximum}"),
            writer.search(plan),
        ):
            above = writer.local("above", f"top + {writer.frame.size}")
            writer.line(f"make_room({above})")
            writer.line(f"FRAMES[frame + {CHOICE}] = top - frame")
            cells = {cell: f"FRAMES[frame + {cell}]" for cell in (KIND, THEN, PARENT)} | {ROUND: f"{rounds} + 1"}
            cells |= dict(enumerate([str(version), *writer.cursor] if writer.cursor else ["-1"], CURSOR))
            writer.write([f"FRAMES[top + {cell}] = {code}" for cell, code in cells.items()])
            before = writer.local("before", "STATE[FOUND]")
            writer.top = above
            writer.go_on("top", above, is_greedy=True)
            writer.when(f"stop or STATE[FOUND] != {before}", *writer.answer("stop"))
        writer.line("spend(STATE[SEARCHING], steps)")
        writer.line(f"FRAMES[frame + {CHOICE}] = 0")
        writer.line(f"return {rounds} >= {iterated.minimum} and proceed(FRAMES[frame + {THEN}], top)")
    return writer.finish(replaceable=True)
