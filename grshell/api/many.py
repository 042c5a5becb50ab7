"""One job on many graph files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, Any

from grshell.api.graph import Graph, read
from grshell.api.rules import Model, Rules
from grshell.errors import Error, GraphError
from grshell.files import StrPath
from grshell.lang.origins import fits_any_model, origin_of
from grshell.tuples import NamedTuple

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from grshell.batch.items import Item


class Report(NamedTuple):
    """What came of each file, by its name and in the files' order. It is true if none has failed."""

    results: dict[str, Any]
    failures: dict[str, Error]
    skipped: list[str]

    def __bool__(self) -> bool:
        return not self.failures


class _Job(NamedTuple):
    work: str | Callable[[Graph], Any]
    rules: Model | None
    externals: dict[str, Callable[..., Any]]
    threads: int

    def do(self, item: Item) -> Any:
        if isinstance(self.rules, Rules) and fits_any_model(self.rules._program):
            graph = read(item.source)
            graph.use(self.rules)
        else:
            graph = read(item.source, self.rules)
        graph.externals, graph.threads = dict(self.externals), self.threads
        value = graph.run(self.work) if isinstance(self.work, str) else self.work(graph)
        if item.target:
            graph.write(item.target)
        return value

    def described(self) -> str:
        """A text that changes when the job does."""
        from grshell.formats.model_text import model_text

        texts = [self.work if isinstance(self.work, str) else _source(self.work)]
        texts += [f"{name} {_source(function)}" for name, function in sorted(self.externals.items())]
        if self.rules:
            program = self.rules._program
            parts = program.rules | program.subpatterns | program.routines | program.sequences
            texts += [model_text(program.model), *sorted({p.place.source.text for p in parts.values() if p.place})]
            texts.append(f"old dialect: {(origin := origin_of(program)) and origin.is_old}")
        return repr(texts)


def _source(function: Any) -> str:
    from inspect import getsource

    if isinstance(function, partial):
        return f"{_source(function.func)} {function.args} {function.keywords}"
    try:
        return getsource(function)
    except (OSError, TypeError):
        code = getattr(function, "__code__", None)
        parts = (code.co_code, code.co_names, [c for c in code.co_consts if type(c) is not type(code)]) if code else ()
        return f"{getattr(function, '__qualname__', type(function).__qualname__)} {parts}"


def each(
    work: str | Callable[[Graph], Any],
    files: StrPath | Iterable[StrPath],
    rules: Model | None = None,
    *,
    out: StrPath | None = None,
    format: str | None = None,
    externals: Mapping[str, Callable[..., Any]] | None = None,
    executor: Executor | None = None,
    jobs: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Read each file of a pattern or list for `rules`, and run a sequence on it, or call a function with it.

    With `out`, each graph is then written to that folder, and what is done there already is skipped. Without an
    `executor`, `jobs` processes do the work, or one for each core. `progress` gets the counts of done and all files.
    """
    from grshell.batch.items import items_of
    from grshell.batch.manifest import Manifest
    from grshell.batch.pool import outcomes, threads_for

    if not isinstance(jobs, int) or jobs < 0:
        raise GraphError(f"the number of jobs is a whole number from 0 on, not {jobs!r}")
    if isinstance(work, str) and rules:
        Graph(rules)._compiled(work)  # A fault in the sequence is raised here, once, rather than for each file.
    items = items_of(files, out, format)
    job = _Job(work, rules, dict(externals or {}), 1 if executor else threads_for(jobs, len(items)))
    with ExitStack() as stack:
        manifest = None if out is None else stack.enter_context(closing(Manifest(out, f"{format} {job.described()}")))
        skipped = {item.name: None for item in items if manifest and manifest.is_done(item)}
        left, found = [item for item in items if item.name not in skipped], {}
        for outcome in stack.enter_context(closing(outcomes(job.do, left, manifest, executor, jobs))):
            found[outcome.item] = outcome
            if progress:
                progress(len(skipped) + len(found), len(items))
    return Report(
        {item.name: found[item].value for item in left if not found[item].error},
        {item.name: error for item in left if (error := found[item].error)},
        list(skipped),
    )
