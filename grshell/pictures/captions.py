"""Choosing the attribute that a picture shows under the elements of a type."""

from __future__ import annotations

from itertools import islice
from math import log

from grshell.graph.store import Store
from grshell.model import STRING, Attribute, ContainerType, ElementType, plain
from grshell.runtime.text import text_of

_SAMPLE = 100
_SHORT = 24
_NAMING = ("name", "label", "title", "text", "value", "symbol", "word")


def caption_attribute(store: Store, type: ElementType) -> Attribute | None:
    """Choose an attribute whose values differ, are short, and do not repeat the names. The first wins a tie."""
    slots = list(islice(store.oldest_first(type, only=True), _SAMPLE))
    names = store.names.of_all(slots)

    def worth(attribute: Attribute) -> float:
        values = store.get_all(slots, attribute)
        if isinstance(attribute.type, ContainerType):
            return 0.1 if all(len(value) < _SHORT for value in values) else 0
        texts = [text_of(value, attribute.type, store) for value in values]
        if texts == names or not any(value is not None and text for value, text in zip(values, texts, strict=True)):
            return 0
        variety = log(len(set(texts))) / log(len(texts) + 1)
        is_set = any(value != type.defaults[attribute.name] for value in values)
        is_naming = attribute.name.lower().endswith(_NAMING)
        brevity = min(_SHORT * len(texts) / sum(map(len, texts)), 1)
        return (0.2 + variety + is_set * (0.5 + is_naming + (0.4 if plain(attribute.type) is STRING else 0))) * brevity

    worths = {attribute: worth(attribute) for attribute in type.attributes.values()}
    return max((attribute for attribute in worths if worths[attribute]), key=worths.__getitem__, default=None)
