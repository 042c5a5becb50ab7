"""Reading Ecore files, and the files that they refer to."""

from __future__ import annotations

import os
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import count, filterfalse
from typing import Any, Literal
from urllib.parse import quote, unquote

from grshell.errors import FileError
from grshell.formats import xmltree
from grshell.formats.document import Notes
from grshell.formats.ecore import uris
from grshell.formats.ecore.metamodel import Classifier, Feature, Item, Metamodel, Package, give_names, unique_name
from grshell.formats.xmltree import Tag

_KINDS: dict[str, Literal["class", "enum", "data"]] = {"EClass": "class", "EEnum": "enum", "EDataType": "data"}


def read_metamodel(paths: Iterable[str], notes: Notes) -> Metamodel:
    reader = _Reader(notes)
    for path in paths:
        reader.load(path)
    for declared, tag in reader.unlinked:  # The list grows as further files are read.
        if isinstance(declared, Classifier):
            reader.link_class(declared, tag)
        else:
            reader.link_feature(declared, tag)
    give_names(reader.metamodel.packages, _inherit(reader.metamodel))
    return reader.metamodel


class _File:
    def __init__(self, roots: list[Tag]) -> None:
        self.roots = roots
        self.ids: dict[str, Tag] = {}
        self.classifiers: dict[str, Classifier] = {}


class _Reader:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.metamodel = Metamodel()
        self.unlinked: list[tuple[Classifier | Feature, Tag]] = []
        self._files: dict[str, _File] = {}
        self._by_uri: dict[tuple[str, str], tuple[_File, list[Tag]] | None] = {}
        self._namespaces: dict[str, tuple[_File, list[Tag]]] = {}
        self._declared: dict[int, Any] = {}
        self._named: dict[tuple[int, str], list[Tag]] = {}
        """`_declared` and `_named` know a tag by its Python `id`."""

    def load(self, path: str) -> _File:
        real = os.path.realpath(path)
        if real not in self._files:
            root = xmltree.parse(xmltree.read_xml(path))
            file = self._files[real] = _File(root.children if root.name == "XMI" else [root])
            if not any(tag.name == "EPackage" for tag in file.roots):
                raise FileError("this is no Ecore metamodel: it has no EPackage", root.place)
            self.metamodel.files.append(path)
            for index, tag in enumerate(file.roots):
                if tag.name == "EPackage":
                    self._package(tag, file, None, f"#/{index}" if len(file.roots) > 1 else "")
        return self._files[real]

    def _package(self, tag: Tag, file: _File, parent: Package | None, address: str) -> None:
        uri, prefix = (tag.attributes.get(key, "") for key in ("nsURI", "nsPrefix"))
        path = os.path.abspath(tag.place.source.name)
        package = Package(tag.attributes.get("name", ""), uri, prefix, path, parent and parent.top)
        package.address = address
        self.metamodel.packages.append(package)
        self._namespaces.setdefault(uri, (file, [tag]))
        for child in tag.children:
            if child.name == "eSubpackages":
                self._enter(child, tag, file, None)
                self._package(child, file, package, f"{address or '#/'}/{quote(child.attributes.get('name', ''))}")
            elif child.name == "eClassifiers":
                self._enter(child, tag, file, self._classifier(child, file, package))

    def _enter(self, tag: Tag, parent: Tag, file: _File, declared: Classifier | Feature | None) -> None:
        self._declared[id(tag)] = declared
        self._named.setdefault((id(parent), tag.attributes.get("name", "")), []).append(tag)
        if "id" in tag.attributes:
            file.ids[tag.attributes["id"]] = tag

    def _classifier(self, tag: Tag, file: _File, package: Package) -> Classifier:
        made = Classifier(_name(tag), _KINDS[_kind(tag, *_KINDS)], package, tag.place)
        made.abstract = _flag(tag, "abstract")
        made.java_class = tag.attributes.get("instanceClassName") or tag.attributes.get("instanceTypeName", "")
        package.classifiers.setdefault(made.name, made)
        package.top.members.append(made)
        file.classifiers.setdefault(made.name, made)
        self.unlinked.append((made, tag))
        taken: set[str] = set()
        given = [_number(child, "value") for child in tag.all("eLiterals")]
        values = _distinct_values(given)
        made.is_renumbered = values != given
        for child, value in zip(tag.all("eLiterals"), values, strict=True):
            name = _name(child)
            made.items.append(Item(name, child.attributes.get("literal", name), value, unique_name(f"_{name}", taken)))
        for child in tag.all("eStructuralFeatures"):
            made.own_features.append(feature := _feature(child, made))
            self._enter(child, tag, file, feature)
            self.unlinked.append((feature, child))
        return made

    def link_class(self, made: Classifier, tag: Tag) -> None:
        for reference in _references(tag, "eSuperTypes", "eGenericSuperTypes"):
            found = self._resolve(reference, tag)
            if isinstance(found, Classifier) and found.kind == "class":
                made.supers += [found] if found not in made.supers else []
            elif found or not _is_of_eclipse(reference):
                advice = "; name the file that declares it too" if uris.split(reference)[0] and not found else ""
                raise FileError(f"the supertype '{reference}' of '{made.name}' is no known class{advice}", tag.place)
            elif not reference.endswith("/EObject"):
                self.notes.add(f"Ecore's own class '{_last(reference)}' is left out of the supertypes")

    def link_feature(self, feature: Feature, tag: Tag) -> None:
        for reference in _references(tag, "eType", "eGenericType")[:1]:
            found = self._resolve(reference, tag)
            feature.declared_type = found.name if found else _last(reference)
            if isinstance(found, Classifier) and (found.kind == "class") == feature.is_reference:
                feature.type = found if found.name != "EObject" else None
            elif not found and not _is_of_eclipse(reference):
                self.notes.add(f"{tag.place}: the type '{reference}' is in none of the Ecore files")
        for reference in _references(tag, "eOpposite")[:1]:
            found = self._resolve(reference, tag)
            if isinstance(found, Feature) and found.is_reference and feature.is_reference:
                feature.opposite, found.opposite = found, found.opposite or feature

    def _resolve(self, reference: str, at: Tag) -> Classifier | Feature | None:
        uri, fragment = uris.split(reference)
        key = (uri, at.place.source.name)
        if key not in self._by_uri:
            self._by_uri[key] = self._locate(*key)
        if located := self._by_uri[key]:
            file, roots = located
            tag = self._walk(roots, fragment) if fragment.startswith("/") else file.ids.get(fragment)
            if found := self._declared.get(id(tag)):
                return found  # type: ignore[no-any-return]
        elif _is_of_eclipse(reference):
            return None
        # GrGen.NET goes by the last word alone, so its users have files in which the rest is wrong.
        files = [self.load(key[1]), *self._files.values()]
        return next(filter(None, (file.classifiers.get(_last(reference)) for file in files)), None)

    def _locate(self, uri: str, referring: str) -> tuple[_File, list[Tag]] | None:
        if uri and uri in self._namespaces:
            return self._namespaces[uri]
        same_name = (path for path in self.metamodel.files if os.path.basename(path) == _last(uri))
        path = next(same_name, None) if uri else referring
        path = uri and uris.local_file(uri, referring) or path
        if path is None:
            return None
        file = self.load(path)
        return file, file.roots

    def _walk(self, roots: list[Tag], fragment: str) -> Tag | None:
        first, *steps = fragment[1:].split("/")
        tag = _nth(roots, first)
        for step in steps:
            if tag is None:
                break
            if step.startswith("@"):
                name, _, index = step[1:].partition(".")
                tag = _nth(tag.all(name), index)
            else:
                tag = _nth(self._named.get((id(tag), unquote(step)), []), "")
        return tag


def _distinct_values(given: list[int | None]) -> list[int | None]:
    """EMF leaves out the value 0, and tells literals of one value apart. Those get the lowest free numbers here."""
    unused, values, previous = set(given) - {None}, list[int | None](), -1
    free = filterfalse(set(given).__contains__, count())
    for value in given:
        number = value if value is not None and value in unused else next(free)
        unused.discard(number)
        values.append(None if value is None and number == previous + 1 else number)
        previous = number
    return values


def _feature(tag: Tag, owner: Classifier) -> Feature:
    feature = Feature(_name(tag), owner, _kind(tag, "EAttribute", "EReference") == "EReference")
    feature.many = _number(tag, "upperBound") not in (None, 0, 1)
    feature.containment, feature.is_id, feature.transient = (_flag(tag, k) for k in ("containment", "iD", "transient"))
    feature.unsettable = _flag(tag, "unsettable")
    feature.ordered = tag.attributes.get("ordered") != "false"
    feature.default = tag.attributes.get("defaultValueLiteral")
    return feature


def _inherit(metamodel: Metamodel) -> list[Classifier]:
    """Find the ancestors of all classifiers. Give the classifiers with supertypes first."""
    try:
        ordered = list(TopologicalSorter({each: each.supers for each in metamodel.classifiers()}).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        names = " extends ".join(each.name for each in cycle)
        raise FileError(f"a class cannot extend itself: {names}", cycle[0].place) from None
    for each in ordered:
        each.ancestors = dict.fromkeys([*(ancestor for parent in each.supers for ancestor in parent.ancestors), each])
    return ordered


def _references(tag: Tag, name: str, generic: str = "") -> list[str]:
    """A tag's references under a name may stand in an attribute, in child elements, or in generic types."""
    found = [reference for _, reference in uris.references(tag.attributes.get(name, ""))]
    found += [child.attributes.get("href") or child.attributes.get("idref", "") for child in tag.all(name)]
    for child in tag.all(generic):
        found += _references(child, "eClassifier")
    return found


def _is_of_eclipse(reference: str) -> bool:
    """Whether a reference leads to one of the metamodels that come with EMF."""
    return any(mark in reference for mark in ("www.eclipse.org/emf/", "org.eclipse.emf.ecore/model/"))


def _nth(tags: list[Tag], index: str) -> Tag | None:
    number = int(index) if index.isdecimal() and len(index) < 10 else len(tags) if index else 0
    return tags[number] if number < len(tags) else None


def _last(reference: str) -> str:
    return unquote(reference.replace("#", "/").rpartition("/")[2])


def _name(tag: Tag) -> str:
    if "name" not in tag.attributes:
        raise FileError(f"this '{tag.name}' has no name", tag.place)
    return tag.attributes["name"]


def _kind(tag: Tag, *kinds: str) -> str:
    kind = tag.attributes.get("type", "").rpartition(":")[2]
    if kind not in kinds:
        raise FileError(f"the xsi:type of '{_name(tag)}' must be {' or '.join(kinds)}", tag.place)
    return kind


def _flag(tag: Tag, key: str) -> bool:
    return tag.attributes.get(key) == "true"


def _number(tag: Tag, key: str) -> int | None:
    try:
        return int(tag.attributes[key]) if key in tag.attributes else None
    except ValueError:
        raise FileError(f"the {key} '{tag.attributes[key]}' is no whole number", tag.place) from None
