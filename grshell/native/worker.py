"""The process that compiles, so that a run never waits for LLVM and can drop it at any moment."""

from __future__ import annotations

import _thread
import gc
import marshal
import os
import sys
from _queue import Empty, SimpleQueue
from contextlib import suppress
from functools import lru_cache
from typing import Any

from grshell.native import elf, llvm
from grshell.native.translator.translation import Translation
from grshell.native.unit import QUICK, Order, Piece, Unavailable

_IDLE_SECONDS = 5


def answer(request: bytes) -> bytes:
    """Compile a request. The reply is a unit's fields, or a message and whether every other request will fail too."""
    environment, (piece, inlined, *rest), own_loader = marshal.loads(request)
    try:
        order = Order(Piece(*piece), tuple(Piece(*each) for each in inlined), *rest)
        text, names, *rest = _translation(environment, order.writable, order.tier).unit(order)
        return marshal.dumps((image_of(text, names, own_loader, order.tier == QUICK), *rest))
    except Unavailable as error:
        return marshal.dumps((error.message, True))
    except (RecursionError, MemoryError):
        _translation.cache_clear()
        return marshal.dumps(("the function is too large", False))


def image_of(text: str, names: list[str], own_loader: bool, is_quick: bool) -> tuple[Any, ...]:
    image = elf.link(llvm.object_code(text, True, is_quick), names) if own_loader else None
    return image or (llvm.object_code(text, False, is_quick), names)


@lru_cache(8)
def _translation(environment: bytes, writable: tuple[str, ...], tier: str) -> Translation:
    described, layout = marshal.loads(environment)
    return Translation(described, layout, writable, tier)


def serve(niceness: int) -> None:
    """Answer requests from stdin, each preceded by its length. Exit when idle, and at once when stdin closes."""
    requests: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with open(0, "rb") as stream:
            while size := stream.read(8):
                requests.put(stream.read(int.from_bytes(size, "little")))
        os._exit(0)

    os.nice(niceness)
    _thread.start_new_thread(listen, ())
    gc.set_threshold(100_000)
    sys.setrecursionlimit(5000)
    with suppress(Unavailable):
        llvm.prepare()
    try:
        while True:
            reply = answer(requests.get(timeout=_IDLE_SECONDS))
            sys.stdout.buffer.write(len(reply).to_bytes(8, "little") + reply)
            sys.stdout.buffer.flush()
    except Empty:
        os._exit(0)
