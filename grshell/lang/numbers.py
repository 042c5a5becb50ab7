"""Numbers as rule files, scripts and saved graphs write them: `7`, `0x1F`, `-3L`, `2.5f`."""

from __future__ import annotations

from grshell.model import BYTE, DOUBLE, FLOAT, INT, LONG, SHORT, Primitive, Type
from grshell.subset import single

INTEGER_SUFFIXES: dict[Type, str] = {BYTE: "Y", SHORT: "S", LONG: "L"}
_SUFFIXES = {"y": BYTE, "s": SHORT, "l": LONG, "f": FLOAT, "d": DOUBLE}


def number_type(text: str) -> Primitive:
    """The type that a number's suffix or form gives it."""
    text = text.lower()
    if "x" in text:
        return _SUFFIXES[text[-1]] if text[-1] in "ysl" else INT
    if text[-1] in _SUFFIXES and not text.endswith("infinity"):
        return _SUFFIXES[text[-1]]
    return INT if text.lstrip("-").isdigit() else DOUBLE


def number_value(text: str, type: Primitive) -> int | float:
    """Raise ValueError unless the number fits the type. A hexadecimal one may fill the sign bit too."""
    if type.storage == "float":
        return single(real_value(text)) if type is FLOAT else real_value(text)
    is_hex, half = "x" in text.lower(), 1 << type.bits - 1
    number = int(text.rstrip("yYsSlL"), 16 if is_hex else 10)
    if not (abs(number) < 2 * half if is_hex else -half <= number < half):
        raise ValueError(text)
    return (number + half) % (2 * half) - half


def real_value(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(text.rstrip("fFdD"))
