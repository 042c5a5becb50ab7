"""The kernel behind `codegen.matching.verification`."""

from __future__ import annotations

from typing import Any

from grshell.codegen.kernels.execution import (
    COUNTER_SIZE,
    COUNTERS,
    MATCH_COUNT,
    MATCH_TOP,
    MATCHES,
    RESULT_INT,
    push_cell,
)
from grshell.errors import InternalError
from grshell.graph.kernels.columns import STATE
from grshell.graph.kernels.undo import begin, rollback
from grshell.subset import GOLDEN_RATIO, shift_right_unsigned, wrap64


def begin_trials(counters: int) -> int:
    """Save on the stack what a search would change, and give where that lies."""
    saved = STATE[MATCH_TOP]
    push_cell(begin())
    push_cell(STATE[MATCH_COUNT])
    i = 0
    while i < COUNTER_SIZE:
        push_cell(COUNTERS[counters + i])
        i += 1
    return saved


def end_trials(saved: int, counters: int, digest: int) -> None:
    """The digest of the plain search's matches is left as a result."""
    rollback(MATCHES[saved])
    STATE[MATCH_COUNT] = MATCHES[saved + 1]
    i = 0
    while i < COUNTER_SIZE:
        COUNTERS[counters + i] = MATCHES[saved + 2 + i]
        i += 1
    STATE[MATCH_TOP] = saved
    RESULT_INT[0] = digest


def digest_of(record: int, size: int, cell: int, cells: int) -> int:
    """A hash of some cells of the records from here to the top, whatever their order."""
    digest = 0
    while record < STATE[MATCH_TOP]:
        code = 1
        i = 0
        while i < cells:
            code = wrap64((code + MATCHES[record + cell + i]) * GOLDEN_RATIO)
            code ^= shift_right_unsigned(code, 29)
            i += 1
        digest = wrap64(digest + code)
        record += size if size else MATCHES[record]
    return digest


def refuse_answer(what: Any, claimed: int, found: int) -> None:
    raise InternalError(f"{what} gives other matches than the plain search: {claimed} against {found}")
