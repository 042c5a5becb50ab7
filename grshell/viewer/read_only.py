"""Running what the page only looks at: searches, and the matches of a drawn rule."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from grshell.engine import Engine
from grshell.graph.kernels.columns import NEXT_OBJECT
from grshell.model.values import is_container, is_identical, refill


@contextmanager
def read_only(engine: Engine) -> Iterator[None]:
    """A search in this block uses no file, prints nothing, and leaves nothing changed.

    The engine rolls back what a search does to the graph. That leaves the containers in variables, which a `yield`
    block can change, and the numbering of objects.
    """
    runtime, store = engine.runtime, engine.store
    values = (boxed.value for _, boxed in store.variables.items())
    containers = [(value, value.copy()) for value in values if is_container(value)]
    saved = runtime.write, runtime.write_debug, store.state[NEXT_OBJECT]
    runtime.write = runtime.write_debug = lambda text: None
    try:
        with runtime.without_files():
            yield
    finally:
        runtime.write, runtime.write_debug, store.state[NEXT_OBJECT] = saved
        for container, items in containers:
            if not is_identical(container, items):
                refill(container, items)
