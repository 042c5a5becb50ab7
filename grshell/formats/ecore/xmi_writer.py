"""Writing XMI as EMF does: contained objects are nested, and both ends of a two-way reference are written."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any
from urllib.parse import quote

from grshell.errors import FileError
from grshell.formats.document import Notes
from grshell.formats.ecore import values
from grshell.formats.ecore.metamodel import ORDERING, Classifier, Feature, Metamodel, Package, unique_name
from grshell.formats.ecore.objects import OUTSIDE
from grshell.formats.xmltree import escaped
from grshell.graph.store import Store
from grshell.model import STRING, Attribute, ContainerType, ElementType
from grshell.tuples import NamedTuple

_OWN_NAMESPACES = 'xmlns:xmi="http://www.omg.org/XMI" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
_OUTSIDE = re.compile(rf"{OUTSIDE}\d*:(.*)", re.DOTALL)
_MAX_INDENT = 40


class _Field(NamedTuple):
    feature: Feature
    attribute: Attribute
    spell: Callable[[Any], str | None]


class Writer:
    def __init__(self, store: Store, metamodel: Metamodel, notes: Notes) -> None:
        self.store, self.metamodel, self.notes = store, metamodel, notes
        self.classes: dict[int, Classifier] = {}
        """The class of each node, by slot, the oldest first."""
        self.outside: dict[int, str] = {}
        self.links: dict[int, dict[Feature, list[int]]] = {}
        self.fields: dict[ElementType, list[_Field]] = {}
        self._gather_nodes()
        self._gather_links()
        self.parents = self._nest()
        used = (targets for own in self.links.values() for f, targets in own.items() if not f.containment)
        self.referred = {target for targets in used for target in targets}
        self.numbers = {slot: number for number, slot in enumerate(self._in_order())}
        taken = {"xmi", "xsi", "xml", "xmlns"}
        packages = dict.fromkeys(classifier.package for classifier in self.classes.values())
        self.prefixes = {package: _prefix(package, taken) for package in packages}

    def _gather_nodes(self) -> None:
        store, by_name = self.store, {each.type_name: each for each in self.metamodel.classifiers()}
        found: dict[int, Classifier] = {}
        for type in store.model.node.subtypes:
            slots = list(store.slots(type, only=True))
            names = map(_OUTSIDE.fullmatch, store.names.of_all(slots))
            self.outside |= {slot: name[1] for slot, name in zip(slots, names, strict=True) if name}
            classifier = next(filter(None, (by_name.get(each.name) for each in reversed(type.ancestors))), None)
            if slots and classifier and not classifier.abstract:
                found |= dict.fromkeys(slots, classifier)
                self.fields[type] = self._fields(type, classifier)
            elif any(slot not in self.outside for slot in slots):
                self.notes.add(f"the nodes of type '{type}' have no Ecore class; they are left out")
        self.classes = dict(sorted(found.items()))
        self.links = {slot: {} for slot in self.classes if slot not in self.outside}

    def _fields(self, type: ElementType, classifier: Classifier) -> list[_Field]:
        fields = []
        features = {feature.gm_name: feature for feature in classifier.features.values() if not feature.is_reference}
        if type.name != classifier.type_name:
            self.notes.add(f"the nodes of type '{type}' are written as '{classifier.name}'")
        for name, attribute in type.attributes.items():
            if name in features and (item := values.item_type(attribute.type)):
                fields.append(_Field(features[name], attribute, values.speller(features[name], item)))
            else:
                self.notes.add(f"the attribute '{attribute}' has no place in the metamodel; it is left out")
        return fields

    def _gather_links(self) -> None:
        store, by_name = self.store, {each.type_name: each for each in self.metamodel.features() if each.is_reference}
        edges: dict[Feature, list[tuple[int, int]]] = {}
        for type in (type for type in store.model.any_edge.subtypes if store.count(type, only=True)):
            feature = next(filter(None, (by_name.get(each.name) for each in reversed(type.ancestors))), None)
            if feature is None:
                self.notes.add(f"the edges of type '{type}' are no Ecore reference; they are left out")
                continue
            slots = list(store.slots(type, only=True))
            is_ordered = ORDERING in type.attributes
            orders = store.get_all(slots, type.attributes[ORDERING]) if is_ordered else [0] * len(slots)
            edges.setdefault(feature, []).extend(zip(orders, slots, strict=True))
            for attribute in (attribute for name, attribute in type.attributes.items() if name != ORDERING):
                self.notes.add(f"the attribute '{attribute}' has no place in the metamodel; it is left out")
        pairs = {f: [(store.source[edge], store.target[edge]) for _, edge in sorted(own)] for f, own in edges.items()}
        for feature in dict.fromkeys([*pairs, *(feature.opposite for feature in pairs if feature.opposite)]):
            own = pairs.get(feature, [])
            if feature.opposite:
                back = [(target, source) for source, target in pairs.get(feature.opposite, ()) if target in self.links]
                own = list(dict.fromkeys(own + back))
            self._link(feature, own)

    def _link(self, feature: Feature, pairs: list[tuple[int, int]]) -> None:
        if feature.opposite and feature.opposite.containment:
            return  # The nesting already says this.
        if feature.transient and not (feature.opposite and not feature.opposite.transient):
            self.notes.add(f"'{feature}' is transient; it is left out")
        for source, target in () if feature.transient else pairs:
            fits = source in self.links and feature.owner in self.classes[source].ancestors
            if target not in self.outside:
                fits &= target in self.links and (not feature.type or feature.type in self.classes[target].ancestors)
            if not fits:
                self.notes.add(f"the edges of '{feature}' whose ends are not of its classes are left out")
            elif feature.many or feature not in self.links[source]:
                self.links[source].setdefault(feature, []).append(target)
            else:
                self.notes.add(f"'{feature}' holds one object, so further edges of it are left out")

    def _nest(self) -> dict[int, int]:
        """Give the container of each object, and keep only those containment links that make a forest."""
        parents: dict[int, int] = {}
        above: dict[int, int] = {}  # This union-find leads from each object to one of its ancestors.
        for source, own in self.links.items():
            for feature in (feature for feature in own if feature.containment):
                kept = []
                for target in own[feature]:
                    root = source
                    while root in above:
                        above[root] = above.get(above[root], above[root])
                        root = above[root]
                    if target in parents or target == root:
                        self.notes.add(f"an edge of '{feature}' that gives a second container or a cycle is left out")
                        continue
                    kept.append(target)
                    if target not in self.outside:
                        parents[target], above[target] = source, root
                own[feature] = kept
        return parents

    def _in_order(self) -> Iterator[int]:
        waiting = [slot for slot in reversed(self.links) if slot not in self.parents]
        while waiting:
            yield (slot := waiting.pop())
            waiting += reversed([child for _, child in self._children(slot) if child not in self.outside])

    def _children(self, slot: int) -> list[tuple[Feature, int]]:
        return [(feature, child) for feature, own in self.links[slot].items() if feature.containment for child in own]

    def lines(self, path: str) -> Iterator[str]:
        roots = [slot for slot in self.links if slot not in self.parents]
        head = f' xmi:version="2.0" {_OWN_NAMESPACES}{self._namespaces(path)}'
        yield '<?xml version="1.0" encoding="UTF-8"?>\n'
        if len(roots) == 1:
            yield from self._tree(roots[0], head, 0)
            return
        yield f"<xmi:XMI{head}>\n"
        for root in roots:
            yield from self._tree(root, "", 1)
        yield "</xmi:XMI>\n"

    def _namespaces(self, path: str) -> str:
        """The root's namespace attributes.

        They include the Ecore files' paths, so that a reader need not be told them.
        """
        declared = {f"xmlns:{prefix}": package.uri or package.name for package, prefix in self.prefixes.items()}
        folder, locations = os.path.dirname(os.path.abspath(path)), []
        for package in self.metamodel.packages:
            if package.file and len(package.uri.split()) == 1 and (package.top is package or package in self.prefixes):
                with suppress(ValueError):  # A file on another drive has no relative path.
                    file = quote(os.path.relpath(package.file, folder).replace(os.sep, "/"))
                    locations.append(f"{package.uri} {file}{package.address}")
        declared |= {"xsi:schemaLocation": " ".join(locations)} if locations else {}
        return "".join(f' {key}="{escaped(value, self.notes)}"' for key, value in declared.items())

    def _tree(self, root: int, head: str, depth: int) -> Iterator[str]:
        waiting: list[str | tuple[int, str, str, int]] = [(root, self._qualified(root), head, depth)]
        while waiting:
            if isinstance(top := waiting.pop(), str):
                yield top
                continue
            slot, name, head, depth = top
            attributes, elements = self._content(slot)
            indent = "  " * min(depth, _MAX_INDENT)
            children = self._children(slot)
            yield f"{indent}<{name}{head}{attributes}{'>' if elements or children else '/>'}\n"
            if elements or children:
                yield from (f"{indent}  {element}\n" for element in elements)
                waiting.append(f"{indent}</{name}>\n")
            for feature, child in reversed(children):
                if child in self.outside:
                    waiting.append(f"{indent}  {self._href(feature, child)}\n")
                else:
                    waiting.append((child, _xml_name(feature.name), self._type(feature, child), depth + 1))

    def _content(self, slot: int) -> tuple[str, list[str]]:
        """The XML attributes of an object, and its elements other than the contained objects."""
        has_id = slot in self.referred or slot not in self.parents  # pyecore looks for ids only if the root has one.
        attributes, elements = f' xmi:id="_{self.numbers[slot]}"' if has_id else "", []
        for field in self.fields[self.store.type_of(slot)]:
            name, texts = _xml_name(field.feature.name), self._texts(field, self.store.get(slot, field.attribute))
            if field.feature.many:
                elements += [f"<{name}>{text}</{name}>" for text in texts]
            elif texts:
                attributes += f' {name}="{texts[0]}"'
        for feature, targets in self.links[slot].items():
            if feature.containment:
                continue
            if self.outside.keys().isdisjoint(targets):
                ids = " ".join([f"_{self.numbers[target]}" for target in targets])
                attributes += f' {_xml_name(feature.name)}="{ids}"'
            else:
                elements += [self._href(feature, target) for target in targets]
        return attributes, elements

    def _texts(self, field: _Field, value: Any) -> list[str]:
        feature, type = field.feature, field.attribute.type
        if value is None or (
            not value and (feature.many or feature.transient or (value == "" and not feature.default))
        ):
            return []
        if feature.transient:
            self.notes.add(f"'{feature}' is transient; it is left out")
            return []
        is_joined = feature.many and type is STRING
        items = value if isinstance(type, ContainerType) else value.split(values.SEPARATOR) if is_joined else [value]
        texts = list(map(field.spell, items))
        if not value and feature.type and texts == [values.default_text(feature)]:
            return []  # GrGen.NET cannot read the name of a literal that has no number.
        if None in texts and value:
            self.notes.add(f"the values of '{feature}' that are no literal of its enum are left out")
        return [escaped(text, self.notes) for text in texts if text is not None]

    def _href(self, feature: Feature, target: int) -> str:
        uri = escaped(self.outside[target], self.notes) if target in self.outside else f"#_{self.numbers[target]}"
        return f'<{_xml_name(feature.name)}{self._type(feature, target)} href="{uri}"/>'

    def _type(self, feature: Feature, slot: int) -> str:
        return (
            f' xsi:type="{self._qualified(slot)}"' if self.classes.get(slot, feature.type) is not feature.type else ""
        )

    def _qualified(self, slot: int) -> str:
        return f"{self.prefixes[self.classes[slot].package]}:{_xml_name(self.classes[slot].name)}"


def _prefix(package: Package, taken: set[str]) -> str:
    wanted = package.prefix or package.name
    if wanted in taken or not _is_xml_name(wanted):
        return unique_name(f"_{wanted}", taken)
    taken.add(wanted)
    return wanted


_is_xml_name = re.compile(r"[^\W\d][-.\w]*").fullmatch


@cache
def _xml_name(name: str) -> str:
    if not _is_xml_name(name):
        raise FileError(f"the metamodel's name '{name}' cannot be written in XML")
    return name
