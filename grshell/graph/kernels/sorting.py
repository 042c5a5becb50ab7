"""The kernel that sorts pairs of words: a key, and a value that goes with it."""

from __future__ import annotations

from typing import Any

from grshell.subset import IN_PYTHON, is_long, item_word, rare, restart_natively, set_item_word


@rare
def sort_pairs(words: Any, pairs: int, count: int) -> int:
    """A stable merge sort of the pairs in an array from `pairs` on, with room for as many behind them.

    The result says in which of the two halves the sorted pairs start.
    """
    if IN_PYTHON and is_long(20 * count):
        return restart_natively()  # type: ignore[no-any-return]
    source = pairs
    width = 2
    while width < 2 * count:
        goal = 2 * pairs + 2 * count - source
        start = 0
        while start < 2 * count:
            middle = source + min(start + width, 2 * count)
            merge_pairs(words, source + start, middle, source + min(start + 2 * width, 2 * count), goal + start)
            start += 2 * width
        source = goal
        width *= 2
    return source


def merge_pairs(words: Any, left: int, middle: int, end: int, to: int) -> None:
    right = middle
    while left < middle and right < end:
        step = 2 * (item_word(words, right) < item_word(words, left))  # A branch here could not be predicted.
        taken = left + (right - left & -(step >> 1))
        set_item_word(words, to, item_word(words, taken))
        set_item_word(words, to + 1, item_word(words, taken + 1))
        right += step
        left += 2 - step
        to += 2
    rest = left if left < middle else right
    end = middle if left < middle else end
    while rest < end:
        set_item_word(words, to, item_word(words, rest))
        rest += 1
        to += 1
