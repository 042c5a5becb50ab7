"""The commands that delete, retype and redirect, which scripts and recordings share. Each gives its operands."""

from __future__ import annotations

from grshell.graph.kernels import retyping
from grshell.graph.store import Store
from grshell.lang.script.creation import read_node
from grshell.lang.script.words import Words, located
from grshell.model import ElementType


def delete(words: Words, store: Store, kind: str) -> int:
    slot = read_node(words, store, kind == "node")
    words.finish()
    store.delete(slot)
    return slot


def retype(words: Words, store: Store) -> tuple[int, ElementType]:
    """Give the new element, and the type that it had."""
    is_node = not words.take("-")
    slot = read_node(words, store, is_node)
    words.need("<")
    type = located(words, lambda name: store.model.concrete_type(name, is_node), "a type")
    words.need(">")
    words.take("->", "-")
    words.finish()
    old = store.type_of(slot)
    return store.retype(slot, type.id), old


def redirect(words: Words, store: Store) -> tuple[int, str, int, int]:
    """Give the edge, which of its ends has moved, and that end's old and new node."""
    edge, end, node = read_node(words, store, False), words.need("source", "target"), read_node(words, store)
    words.finish()
    old = (store.source if end == "source" else store.target)[edge]
    (store.kernel[retyping.redirect_source] if end == "source" else store.kernel[retyping.redirect_target])(edge, node)
    return edge, end, old, node
