"""Commands that say how graphs are drawn."""

from __future__ import annotations

from grshell.lang.script.words import Words
from grshell.shell.registry import command
from grshell.shell.session import Session


@command(
    "dump set node|edge [only] TYPE color|textcolor|bordercolor|shape|linestyle|thickness|labels STYLE", changes=True
)
def dump_set(session: Session, words: Words, kind: str) -> None:
    """Say how a type and, unless `only`, its subtypes are drawn. `labels` takes `on`, `off` or a text."""
    _style(session, "set", words, kind)


@command("dump add [only] node|edge [only] TYPE exclude|group|infotag|shortinfotag [ATTRIBUTE]", changes=True)
def dump_add(session: Session, words: Words) -> None:
    """Leave a type out, show one of its attributes, or draw its nodes as boxes around those that point to them.
    `group by [hidden] no|incoming|outgoing|any [EDGETYPE [with NODETYPE]]` says around which."""
    _style(session, "add", words)


@command("dump set graph exclude option NUMBER")
def dump_depth(session: Session, words: Words) -> None:
    """Accepted for GrShell's sake, like `dump add graph exclude`."""
    words.integer()


@command("dump reset", changes=True)
def dump_reset(session: Session, words: Words) -> None:
    """Forget all styles."""
    _style(session, "reset", words)


def _style(session: Session, verb: str, words: Words, kind: str = "") -> None:
    if kind:
        words.seek(words.source.text.rindex(kind, 0, words.token.start))
    session.internals.styles.apply(verb, words, session.store.model)
