"""What an Ecore metamodel declares, and what each part is called in the graph model."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Literal

from grshell.errors import Place
from grshell.tuples import NamedTuple

ORDERING = "ordering"


class Package:
    """A subpackage has a namespace of its own in XMI, but in the graph model it is part of its `top` package."""

    def __init__(self, name: str, uri: str, prefix: str, file: str = "", top: Package | None = None) -> None:
        self.name, self.uri, self.prefix, self.file = name, uri, prefix, file
        self.top: Package = top or self
        self.address = ""
        """This follows the file's name in a reference to the package."""
        self.classifiers: dict[str, Classifier] = {}
        self.members: list[Classifier] = []
        """A top package lists its classifiers and those of its subpackages, in the order of the file."""
        self.gm_name = ""


class Item(NamedTuple):
    """An enum's literal. XMI spells it as `text`. Without a `value`, it has the number after the literal before it."""

    name: str
    text: str
    value: int | None
    gm_name: str


class Classifier:
    def __init__(
        self, name: str, kind: Literal["class", "enum", "data"], package: Package, place: Place | None
    ) -> None:
        self.name, self.kind, self.package, self.place = name, kind, package, place
        self.abstract = False
        self.supers: list[Classifier] = []
        self.ancestors: dict[Classifier, None] = {self: None}
        """The classifier and all its supertypes, each after its own supertypes."""
        self.own_features: list[Feature] = []
        self.items: list[Item] = []
        self.is_renumbered = False
        """Whether GrGen.NET gives this enum's literals other numbers."""
        self.java_class = ""
        self.gm_name = ""

    @property
    def type_name(self) -> str:
        return f"{self.package.top.gm_name}::{self.gm_name}"

    @cached_property
    def features(self) -> dict[str, Feature]:
        return {feature.name: feature for ancestor in self.ancestors for feature in ancestor.own_features}


class Feature:
    """An attribute or a reference. `type` is None for any object, and for a type that no file at hand declares."""

    def __init__(self, name: str, owner: Classifier, is_reference: bool) -> None:
        self.name, self.owner, self.is_reference = name, owner, is_reference
        self.type: Classifier | None = None
        self.declared_type = ""
        """The name of the feature's type, without a package."""
        self.opposite: Feature | None = None
        self.default: str | None = None
        self.many = self.containment = self.is_id = self.transient = self.unsettable = False
        self.ordered = True
        self.gm_name = ""

    def __str__(self) -> str:
        return f"{self.owner.name}.{self.name}"

    @property
    def type_name(self) -> str:
        """The edge type that stands for this reference."""
        return f"{self.owner.package.top.gm_name}::{self.gm_name}"


class Metamodel:
    def __init__(self) -> None:
        self.packages: list[Package] = []
        self.files: list[str] = []
        """The Ecore files. Those that are only referred to come last."""

    def classifiers(self) -> Iterator[Classifier]:
        return (member for package in self.packages for member in package.members)

    def features(self) -> Iterator[Feature]:
        return (feature for classifier in self.classifiers() for feature in classifier.own_features)


def unique_name(name: str, taken: set[str]) -> str:
    """Make an identifier of a name that is not in `taken`, and add it there."""
    stem = found = re.sub(r"\W", "_", name)
    number = 1
    while found in taken:
        number += 1
        found = f"{stem}_{number}"
    taken.add(found)
    return found


def give_names(packages: Iterable[Package], supers_first: Iterable[Classifier]) -> None:
    """Name all parts as GrGen.NET does.

    A name that it would refuse, for its characters or as a duplicate, is mended.
    """
    taken: set[str] = set()
    for package in sorted((each for each in packages if each.top is each), key=lambda package: package.file):
        package.gm_name = unique_name(f"_{package.prefix or package.name}", taken)
        types: set[str] = set()
        for member in package.members:
            member.gm_name = "" if member.kind == "data" else unique_name(f"_{member.name}", types)
        for member in package.members:
            for feature in (feature for feature in member.own_features if feature.is_reference):
                feature.gm_name = unique_name(f"{member.gm_name}_{feature.name}", types)
    for member in supers_first:
        attributes = {f.gm_name for ancestor in member.ancestors for f in ancestor.own_features if not f.is_reference}
        for feature in (feature for feature in member.own_features if not feature.is_reference):
            feature.gm_name = unique_name(f"_{feature.name}", attributes)
