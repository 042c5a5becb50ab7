"""Decoding the fields in informations, in the subset of Python that runs natively (see `grshell.subset`)."""

from __future__ import annotations

from array import array

TEXT = array("I")  # The characters of some informations, each of which ends in a carriage return.
LINE_FEED, RETURN, PLUS, MINUS, STOP, ZERO, NINE, SMALL_A, SMALL_F, SMALL_Z = b"\n\r+-.09afz"
LAST_CHARACTER = 0x10FFFF


def unescape(size: int) -> int:
    """Decode TEXT in place, with a line feed behind each field. Give the new size, or -1 for a broken escape."""
    at = 0
    done = 0
    while at < size:
        code = TEXT[at]
        at += 1
        if code == STOP:
            code = LINE_FEED
        elif code == MINUS and TEXT[at] >= SMALL_A and TEXT[at] <= SMALL_Z:
            code = TEXT[at] - 32
            at += 1
        elif code == PLUS:
            code = 0
            while TEXT[at] != PLUS:
                is_digit = TEXT[at] >= ZERO and TEXT[at] <= NINE
                code = 16 * code + TEXT[at] - (ZERO if is_digit else SMALL_A - 10)
                if code > LAST_CHARACTER or not (is_digit or (TEXT[at] >= SMALL_A and TEXT[at] <= SMALL_F)):
                    return -1
                at += 1
            at += 1
            if code == 0 or code == LINE_FEED or code == RETURN:  # noqa: SIM109
                return -1
        TEXT[done] = code
        done += 1
    return done
