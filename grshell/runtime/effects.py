"""What a built-in, or any node of the IR, does besides giving its result. All analyses go by these declarations."""

from __future__ import annotations

from typing import Literal

from grshell.tuples import NamedTuple

Reads = Literal[
    "arguments", "fixed", "attribute", "source", "target", "ends", "visited",
    "outgoing", "incoming", "incident", "outgoing_labels", "elements", "structure", "anything",
]  # fmt: skip
"""What a result depends on.

| Value | The result depends on the arguments and on |
|---|---|
| arguments | nothing else, so the call may stand in a constant expression |
| fixed | what never changes, such as the model or an element's type |
| attribute | the attribute that an `ir.Member` names |
| source, target, ends | that end, or both ends, of the edge that is the first argument |
| visited | the visited flags of the first argument |
| outgoing, incoming, incident | those edges at the first argument that have the first type among the arguments |
| outgoing_labels | the outgoing edges of the first argument, and their labels in GP |
| elements | which elements of the type among the arguments exist; without one, of any type |
| structure | all nodes and edges, but not their attributes or names |
| anything | anything at all |
"""

Writes = Literal["nothing", "container", "output", "attributes", "transactions", "anything"]
"""What may be different afterwards.

| Value | Changes |
|---|---|
| container | the one container among the arguments that is declared as changed; see `Effects.changed` |
| output | what lies outside the graph, and visited flags |
| attributes | all that "output" does, and attributes, but not which elements there are or their order |
| transactions | the open transactions, and with them anything |
"""

Fails = Literal["never", "for_null", "may"]
"""When an error is raised. With "for_null", that is only if a node or edge among the arguments is null or gone."""


class Effects(NamedTuple):
    reads: Reads
    writes: Writes
    fails: Fails
    repeats: bool
    """Whether evaluating it once more gives the same result and changes nothing more. `random` does not repeat."""
    changed: int = 0
    """If `writes` is "container", the index of the argument that is changed."""

    @property
    def is_constant(self) -> bool:
        return self.reads == "arguments" and self.writes == "nothing" and self.repeats

    @property
    def is_procedure(self) -> bool:
        return self.writes != "nothing"

    @property
    def changes_structure(self) -> bool:
        """Whether it may add, delete or reorder nodes and edges."""
        return self.writes in ("transactions", "anything")


def reading(reads: Reads, fails: Fails) -> Effects:
    """The effects of a function that changes nothing and repeats."""
    return Effects(reads, "nothing", fails, repeats=True)


TOTAL = reading("arguments", "never")
PARTIAL = reading("arguments", "may")
QUERY = reading("anything", "may")
UNREPEATABLE = Effects("anything", "nothing", "may", repeats=False)
"""The effects of a built-in that draws random numbers, reads the clock or files, or makes an object or a graph."""
MUTATION = Effects("arguments", "container", "may", repeats=False)
OUTPUT = Effects("anything", "output", "may", repeats=False)
ACTION = Effects("anything", "anything", "may", repeats=False)
"""The worst case, which is safe to assume for anything unknown."""
