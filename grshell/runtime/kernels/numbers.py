"""The kernel for arithmetic by C#'s rules, and for the random numbers of .NET's `System.Random`."""

from __future__ import annotations

import math
from array import array
from typing import Any

from grshell.errors import RunError
from grshell.subset import quotient, remainder, wrap64

RANDOM = array("q", [0] * 58)  # Knuth's subtractive generator: 55 numbers from index 1, then two positions
RANDOM_MAX = 2**31 - 1


def int_quotient(a: int, b: int) -> int:
    if b == 0:
        refuse_division()
    return wrap64(-a) if b == -1 else quotient(a, b)


def int_remainder(a: int, b: int) -> int:
    if b == 0:
        refuse_division()
    return 0 if b == -1 else remainder(a, b)


def refuse_division() -> None:
    raise RunError("division by zero")


def real_to_int(value: float) -> int:
    """Truncate to 32 bits. A value that does not fit becomes the lowest integer, as on x86-64."""
    return int(value) if -2147483649.0 < value < 2147483648.0 else -2147483648


def real_to_long(value: float) -> int:
    return int(value) if abs(value) < 9223372036854775808.0 else -9223372036854775807 - 1


def real_truncate(value: float) -> float:
    return float(int(value)) if abs(value) < 4503599627370496.0 else value


def real_floor(value: float) -> float:
    whole = real_truncate(value)
    return whole - 1.0 if whole > value else whole


def real_ceiling(value: float) -> float:
    whole = real_truncate(value)
    return whole + 1.0 if whole < value else whole


def real_round(value: float) -> float:
    """Round to the nearest whole number, and a half to the even one."""
    low = real_floor(value)
    rest = value - low
    return low + 1.0 if rest > 0.5 or (rest == 0.5 and int(low) & 1) else low


def real_sign(value: float) -> float:
    return 1.0 if value > 0.0 else -1.0 if value < 0.0 else 0.0


def real_square(value: float) -> float:
    return value * value


def real_function(function: Any, *arguments: float) -> float:
    """Call a function of `math`, and give IEEE's infinity or NaN where Python raises an exception."""
    try:
        return float(function(*arguments))
    except OverflowError:
        return -math.inf if arguments[0] < 0 and arguments[-1] % 2 == 1 else math.inf
    except ValueError:
        poles = {math.log: -math.inf, math.pow: math.inf}
        return poles.get(function, math.nan) if arguments[0] == 0 else math.nan


def seed_random(seed: int) -> None:
    last = RANDOM[55] = 161803398 - min(abs(seed), RANDOM_MAX)
    following = 1
    for step in range(1, 55):
        at = 21 * step % 55
        RANDOM[at] = following
        following = last - following + (RANDOM_MAX if last < following else 0)
        last = RANDOM[at]
    for at in [*range(1, 56)] * 4:
        value = (RANDOM[at] - RANDOM[1 + (at + 30) % 55] + 2**31) % 2**32 - 2**31
        RANDOM[at] = value + (RANDOM_MAX if value < 0 else 0)
    RANDOM[56], RANDOM[57] = 0, 21


def random_unit() -> float:
    first = RANDOM[56] + 1 if RANDOM[56] < 55 else 1
    second = RANDOM[57] + 1 if RANDOM[57] < 55 else 1
    value = RANDOM[first] - RANDOM[second]
    if value == RANDOM_MAX:
        value -= 1
    if value < 0:
        value += RANDOM_MAX
    RANDOM[first] = value
    RANDOM[56] = first
    RANDOM[57] = second
    return value * (1.0 / RANDOM_MAX)


def random_below(bound: int) -> int:
    if bound < 0:
        raise RunError("the bound of a random number is negative")
    return int(random_unit() * bound)
