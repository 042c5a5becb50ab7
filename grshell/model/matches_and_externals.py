"""The types of matches, and classes that Python supplies."""

from __future__ import annotations

from grshell.model.classes import ClassType
from grshell.model.types import Compound


class MatchType(ClassType):
    """`match<r>`, `match<r.it>` or `match<class c>`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, "match")
        self.definitions: set[str] = set()
        """The attributes that are `def` variables."""
        self.filters: set[str] = set()
        """The generated filters that are declared for it, spelled without spaces."""

    @property
    def is_class(self) -> bool:
        return self.name.startswith("match<class ")

    @property
    def subject(self) -> str:
        """The name of the rule, the iterated pattern or the match class."""
        return self.name[len("match<") : -1].removeprefix("class ")


class ExternalType(Compound):
    """An `external class`. A value is any Python object, and null is None."""

    storage = "object"
    kind = "external"

    def zero(self) -> None:
        return None


class Unparsed(str):
    """An external value as a file has it, until there is a Python function to parse it."""
