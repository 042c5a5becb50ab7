"""A graph model: its types, their inheritance, and where attributes lie."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count

from grshell.errors import GraphError, did_you_mean
from grshell.model.classes import GRAPH, ClassKind, ClassType, Index, seal_classes
from grshell.model.matches_and_externals import ExternalType
from grshell.model.types import (
    PRIMITIVES,
    ContainerType,
    ElementKind,
    ElementType,
    EnumType,
    OptionalType,
    Type,
    inherit,
)
from grshell.subset import Namespace

MAX_TYPES = 32_000
_CLASS_ROOTS: dict[str, ClassKind] = {"Object": "object", "TransientObject": "transient"}


class Model:
    """Add enums, types and attributes, then call `seal`. A model must not change once a graph uses it."""

    is_gp = False
    """Whether this is the model of GP programs, whose types and attribute `label` only encode marks and labels."""

    def __init__(self, name: str = "Std") -> None:
        self.name = name
        self.files: list[str] = []
        """The absolute paths of the model files that it was read from, each before those that use it."""
        self.enums: dict[str, EnumType] = {}
        self.classes: dict[str, ClassType] = {}
        """The classes of objects, including transient objects."""
        self.externals: dict[str, ExternalType] = {}
        self.switches: set[str] = set()
        """The declarations that only allow something, such as `node edge unique`, as they are written."""
        self.indices: dict[str, Index] = {}
        self.types: dict[str, ElementType] = {}
        """Node and edge types in the order of their ids, which start at 1."""
        self.node = self.add_type("Node", "node", ())
        self.any_edge = self.add_type("AEdge", "arbitrary", ())
        self.any_edge.abstract = True
        self.edge = self.add_type("Edge", "directed", [self.any_edge])
        self.undirected_edge = self.add_type("UEdge", "undirected", [self.any_edge])
        self.seal()

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    @property
    def has_unique_ids(self) -> bool:
        """Whether nodes and edges have unique ids. As in GrGen.NET, indices and the `for` switches imply them."""
        asks = ("node edge unique", "index unique", "for ")
        return bool(self.indices) or any(switch.startswith(asks) for switch in self.switches)

    def apart(self) -> Model:
        """The model for a new graph. A model with changeable state copies it, so that graphs can run on threads."""
        return self

    def link_kernels(self, namespace: Namespace) -> None:
        """Add what rules of this model need at run time, beyond the usual built-ins."""

    def root(self, kind: ElementKind) -> ElementType:
        return self.types[{"node": "Node", "arbitrary": "AEdge", "directed": "Edge", "undirected": "UEdge"}[kind]]

    def add_enum(self, name: str, items: dict[str, int]) -> EnumType:
        self.enums[name] = EnumType(name, items)
        return self.enums[name]

    def add_type(self, name: str, kind: ElementKind, supers: Iterable[ElementType] | None = None) -> ElementType:
        """Without `supers`, the type extends the root of its kind."""
        if name in self.types:
            raise GraphError(f"the model already has a type '{name}'")
        if len(self.types) >= MAX_TYPES:
            raise GraphError(f"a model can have at most {MAX_TYPES:,} types")
        type = ElementType(name, kind, len(self.types) + 1)
        type.supers = [self.root(kind)] if supers is None else list(supers)
        self.types[name] = type
        return type

    def find(self, name: str) -> Type | None:
        return self.declared(name) or (GRAPH if name == "graph" else self._class_root(name))

    def counterpart(self, type: Type) -> Type | None:
        """This model's own form of a type of another model, which may have had fewer subtypes or attributes."""
        if isinstance(type, ContainerType):
            item, value = self.counterpart(type.item), type.value and self.counterpart(type.value)
            return ContainerType(type.kind, item, value) if item and (value or not type.value) else None
        is_declared = not (type is GRAPH or isinstance(type, OptionalType) or getattr(type, "kind", "") == "match")
        return self.find(type.name) if is_declared else type

    def declared(self, name: str) -> Type | None:
        """Find a type, but not `graph` or an unused root class: a user's declaration may hide those names."""
        tables = self.types, self.enums, self.classes, self.externals, PRIMITIVES
        return next((table[name] for table in tables if name in table), None)

    def class_root(self, kind: ClassKind) -> ClassType:
        """The root class of a kind. It is added on first use, so that a model without objects has no classes."""
        name = "Object" if kind == "object" else "TransientObject"
        if name not in self.classes:
            self.classes[name] = ClassType(name, kind)
            seal_classes([self.classes[name]])
        return self.classes[name]

    def _class_root(self, name: str) -> ClassType | None:
        return self.class_root(_CLASS_ROOTS[name]) if name in _CLASS_ROOTS else None

    def element_type(self, name: str, is_node: bool | None = None) -> ElementType:
        fitting = self.types.get(name)
        if fitting is not None and is_node in (None, fitting.is_node):
            return fitting
        what = {None: "type", True: "node type", False: "edge type"}[is_node]
        known = [type.name for type in self.types.values() if is_node in (None, type.is_node)]
        raise GraphError(f"unknown {what} '{name}'{did_you_mean(name, known)}")

    def concrete_type(self, name: str, is_node: bool) -> ElementType:
        type = self.types.get(name)
        if type is None or type.is_node != is_node:
            type = self.element_type(name, is_node)
        if type.abstract:
            raise GraphError(f"type '{name}' is abstract")
        return type

    def seal(self) -> Model:
        """Derive inheritance, which must be free of cycles, and lay out the attributes. It may be called again."""
        _lay_out(inherit(list(self.types.values())))
        if self.classes:
            seal_classes(self.classes.values())
            for number, each in enumerate(self.classes.values(), 1):
                each.id = number
        inherit(list(self.externals.values()))
        return self

    def fingerprint(self) -> str:
        """A text that two models share exactly if code generated for one runs on a graph of the other."""
        parts = [f"{enum} {enum.items}" for enum in self.enums.values()]
        parts += ["unique ids"] if self.has_unique_ids else []
        parts += [repr(index) for index in self.indices.values()]
        types: list[ElementType | ClassType] = [*self.types.values(), *(c for c in self.classes.values() if c.supers)]
        for type in types:
            attributes = [(a.name, a.type, a.offset) for a in type.attributes.values()]
            parts.append(f"{type} {type.kind} {type.abstract} {type.supers} {attributes}")
        return "\n".join(parts)


def _lay_out(ordered: list[ElementType]) -> None:
    """Give each attribute the lowest offset that is free, for its storage, in all types that inherit it."""
    taken: dict[ElementType, set[tuple[str, int]]] = {type: set() for type in ordered}
    for type in ordered:
        untried = {storage: count() for storage in ("int", "float", "object")}
        for attribute in type.own_attributes:
            storage = attribute.type.storage
            attribute.offset = next(
                n for n in untried[storage] if all((storage, n) not in taken[t] for t in type.subtypes)
            )
            for subtype in type.subtypes:
                taken[subtype].add((storage, attribute.offset))
    for type in ordered:
        type.row_size = max((offset + 1 for _, offset in taken[type]), default=0)
