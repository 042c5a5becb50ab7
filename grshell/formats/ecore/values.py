"""Attribute values as XMI spells them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from grshell.formats.document import Notes
from grshell.formats.ecore.metamodel import Feature
from grshell.formats.xmltree import TRUTHS
from grshell.lang.script.literals import real_text
from grshell.model import BOOLEAN, FLOAT, STRING, ContainerType, EnumType, Type, plain
from grshell.model.types import INTEGERS, REALS
from grshell.subset import single

SEPARATOR = "\N{SYMBOL FOR RECORD SEPARATOR}"
"""This stands between the values of a many-valued attribute that the model has as one string."""


def item_type(type: Type) -> Type | None:
    """The type of an attribute's single values, or None if XMI cannot hold them."""
    type = plain(type.item if isinstance(type, ContainerType) and type.kind != "map" else type)
    return type if isinstance(type, EnumType) or type in (BOOLEAN, STRING, *INTEGERS, *REALS) else None


def parser(feature: Feature, type: Type, notes: Notes) -> Callable[[str], Any]:
    """Give a function from a feature's text to its value, which raises ValueError or KeyError for a wrong text."""
    if isinstance(type, EnumType):
        by_text = {name.removeprefix("_"): value for name, value in type.items.items()}
        for key in ("name", "text"):
            by_text |= {getattr(i, key): type.items[i.gm_name] for i in _items(feature) if i.gm_name in type.items}
        return by_text.__getitem__
    if type is BOOLEAN:
        return lambda text: TRUTHS[text.strip().lower()]
    if type in REALS:
        return (lambda text: single(float(text))) if type is FLOAT else float
    if type is STRING:
        return str
    limit = 1 << next(each.bits for each in INTEGERS if each is type) - 1

    def whole(text: str) -> int:
        if text == "*" and feature.declared_type == "UnlimitedNatural":
            return -1
        if feature.declared_type == "EBigDecimal" and (parts := re.fullmatch(r"([-+]?\d+)\.(\d*)", text)):
            if parts[2].strip("0"):
                notes.add(f"'{feature}' is a {type}, so its fractions are cut off; a 'complete' import keeps them")
            text = parts[1]
        if not -limit <= (number := int(text)) < limit:
            raise ValueError(text)
        return number

    return whole


def speller(feature: Feature, type: Type) -> Callable[[Any], str | None]:
    """Give a function from a feature's value to its text, which is None for a number that no literal of an enum has."""
    if isinstance(type, EnumType):
        texts = {item.gm_name: item.text for item in _items(feature)}
        is_known = texts.__contains__ if feature.type else bool
        items = reversed(type.items.items())
        return {value: texts.get(name, name.removeprefix("_")) for name, value in items if is_known(name)}.get
    if type is BOOLEAN:
        return lambda value: "true" if value else "false"
    if type in REALS:
        return lambda value: _real(value, type is FLOAT)
    return str


def default_text(feature: Feature) -> str | None:
    """The value that EMF leaves out of a file, unless that is zero, false or null."""
    if feature.many:
        return None
    return feature.default if feature.default is not None else next((item.text for item in _items(feature)), None)


def _items(feature: Feature) -> list[Any]:
    return feature.type.items if feature.type else []


def _real(value: float, is_single: bool) -> str:
    if not math.isfinite(value):
        return real_text(value)
    shorter = (float(f"{value:.{digits}g}") for digits in range(6, 10)) if is_single else ()
    return repr(next((each for each in shorter if single(each) == value), value))
