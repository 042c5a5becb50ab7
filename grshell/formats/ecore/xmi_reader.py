"""Reading XMI files: first all objects, then the references between them."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from functools import cache
from urllib.parse import unquote

from grshell.errors import GraphError, Place, did_you_mean
from grshell.formats import xmltree
from grshell.formats.ecore import uris
from grshell.formats.ecore.metamodel import Classifier, Feature, Metamodel
from grshell.formats.ecore.objects import Objects
from grshell.tuples import NamedTuple

_PIECE = 1 << 20
_STEP = re.compile(r"""(?:[^/\[]|\[(?:[^]['"]|'[^']*'|"[^"]*")*+\]|\[)+""")
_KEY = re.compile(r"""(?<![^\[,=\s'"])([^\[,=\s'"]++)=(?:'([^']*)'|"([^"]*)")""")
_OWN_NAMESPACES = re.compile(
    r"https?://(?:(?:www|schema)\.omg\.org/(?:spec/)?XMI|www\.w3\.org/2001/XMLSchema-instance)"
)
_WRAPPER, _SKIPPED, _VALUE, _LEAF = -1, -2, -3, -4  # An open element is an object's number or one of these.


class _Scope:
    """The namespaces that hold for an element."""

    def __init__(self, namespaces: dict[str, str]) -> None:
        self.namespaces = namespaces
        self.own = {"xmi", "xsi", *(prefix for prefix, uri in namespaces.items() if _OWN_NAMESPACES.match(uri))}
        """The prefixes of XMI's own attributes."""
        self.type_keys, self.idref_keys = ([f"{p}:{name}" for p in sorted(self.own)] for name in ("type", "idref"))
        self.classes: dict[str, Classifier | str] = {}
        """A qualified name leads to its class, or to the message that says why there is none."""


class _File:
    def __init__(self, path: str) -> None:
        self.path = path
        self.roots: list[int | None] = []
        self.known: dict[str, int] = {}
        """Objects by their ids, and by the references that have led to them."""
        self.keys: dict[str, int] = {}
        """Objects by the attributes that are their ids."""
        self.others: dict[str, _File | None] = {}


class _Pending(NamedTuple):
    """References that wait until all objects are known. `type` is set for one that stood in an element of its own."""

    source: int
    feature: Feature
    text: str
    file: _File
    scope: _Scope
    place: Place
    order: int | None = None
    type: Classifier | None = None


class Reader:
    def __init__(self, metamodel: Metamodel, objects: Objects) -> None:
        self.metamodel, self.objects = metamodel, objects
        self.children: dict[tuple[int, Feature], list[int | None]] = {}
        """The nested objects of each object and feature. None is a child that stands elsewhere or fits no class."""
        self.pending: list[_Pending] = []
        self._files: dict[str, _File] = {}
        self._by_keys: dict[tuple[int, Feature | None, tuple[str, ...]], dict[tuple[object, ...], int]] = {}

    def load(self, path: str) -> _File:
        real = os.path.realpath(path)
        if real not in self._files:
            file = self._files[real] = _File(path)
            _FileParser(self, file).run()
            file.known |= {f"/{index}": root for index, root in enumerate(file.roots) if root is not None}
        return self._files[real]

    def classifier(self, name: str, scope: _Scope, place: Place) -> Classifier:
        found = scope.classes.get(name) or scope.classes.setdefault(name, self._look_up(name, scope))
        if isinstance(found, str):
            raise GraphError(found, place)
        return found

    def _look_up(self, name: str, scope: _Scope) -> Classifier | str:
        """Find a class by its namespace, or else by its prefix, which is all that GrGen.NET looks at."""
        prefix, _, own = name.rpartition(":")
        uri, packages = scope.namespaces.get(prefix, ""), self.metamodel.packages
        fitting = [p for p in packages if p.uri == uri] if uri else []
        fitting += [p for p in packages if prefix == p.prefix or (not p.prefix and p.name in (prefix, uri))]
        if not fitting and (prefix or uri):
            return f"'{name}' is no class: no Ecore file has the package '{uri or prefix}'"
        members = [c for p in fitting or packages for c in (*p.classifiers.values(), *p.members)]
        classes = {member.name: member for member in reversed(members) if member.kind == "class"}
        return classes.get(own) or f"'{name}' is no class of the metamodel{did_you_mean(own, classes)}"

    def link_all(self) -> None:
        for each in self.pending:  # The list grows as further files are read.
            order = len(self.children.get((each.source, each.feature), ())) if each.order is None else each.order
            try:
                self.objects.link(each.feature, each.source, self._targets(each), order)
            except GraphError as error:
                self.objects.notes.misfits.add(error.message, error, "reference")
        self.objects.check_targets()

    def _targets(self, at: _Pending) -> list[int]:
        try:
            return [at.file.known[word] for word in at.text.split()]
        except KeyError:
            targets = []
        for type, reference in uris.references(at.text) if at.order is None else [("", at.text)]:
            try:
                targets.append(self._resolve(reference, type, at))
            except GraphError as error:
                self.objects.notes.misfits.add(at.feature, error, "reference")
        return targets

    def _resolve(self, reference: str, type_name: str, at: _Pending) -> int:
        if reference in at.file.known:
            return at.file.known[reference]
        uri, fragment = uris.split(reference)
        file = self._other(uri, at.file) if uri else at.file
        if file is None:
            type = self.classifier(type_name, at.scope, at.place) if type_name else at.type or at.feature.type
            number = self.objects.add(None if type and type.abstract else type, at.place)
            self.objects.outside[number] = reference
            return number
        found = file.known.get(fragment, file.keys.get(fragment, file.keys.get(unquote(fragment))))
        if found is None and fragment[:1] in ("/", ""):
            with suppress(LookupError, ValueError):
                found = self._walk(file, fragment)
        if found is None:
            raise GraphError(f"'{at.feature}' refers to '{reference}', but there is no such element", at.place)
        at.file.known[reference] = found
        return found

    def _other(self, uri: str, referring: _File) -> _File | None:
        if uri not in referring.others:
            path = uris.local_file(uri, referring.path)
            is_model = path and (
                not path.endswith(".ecore") or any(p.prefix == "ecore" for p in self.metamodel.packages)
            )
            referring.others[uri] = self.load(path) if path and is_model else None
            if not is_model:
                self.objects.notes.add(f"'{uri}' is no local model file; each reference to it gets an empty node")
        return referring.others[uri]

    def _walk(self, file: _File, fragment: str) -> int | None:
        first, _, rest = fragment[1:].partition("/")
        found = file.roots[_index(first)]
        for step in _STEP.findall(rest) if "[" in rest else filter(None, rest.split("/")):
            if found is None or (classifier := self.objects.classes[found]) is None:
                return None
            if not step.startswith("@"):
                found = self._with_keys(found, None, {"name": unquote(step)})
            elif "[" in step:
                name, _, keys = step[1:].partition("[")
                wanted = {key: unquote(single or double) for key, single, double in _KEY.findall(keys)}
                found = self._with_keys(found, classifier.features[name], wanted)
            else:
                name, _, index = (step[1:], "", "") if step[1:] in classifier.features else step[1:].rpartition(".")
                found = self.children[found, classifier.features[name]][_index(index)]
        return found

    def _with_keys(self, parent: int, feature: Feature | None, wanted: dict[str, str]) -> int:
        """The first child, in this feature or in any, whose attributes have these values."""
        objects, key = self.objects, (parent, feature, tuple(wanted))

        def value(child: int, name: str) -> str:
            classifier = objects.classes[child]
            column = (
                objects.columns.get(classifier.features[name]) if classifier and name in classifier.features else None
            )
            found = column and column.values.get(child)
            return str(found).lower() if isinstance(found, bool) else str(found)

        if key not in self._by_keys:
            owner = objects.classes[parent]
            features = [feature] if feature else owner.features.values() if owner else ()
            children = [child for each in features for child in self.children.get((parent, each), ()) if child]
            self._by_keys[key] = {tuple(value(child, name) for name in wanted): child for child in reversed(children)}
        return self._by_keys[key][tuple(wanted.values())]


class _FileParser:
    """One pass through one file."""

    def __init__(self, reader: Reader, file: _File) -> None:
        self.reader, self.objects, self.file = reader, reader.objects, file
        self.parser = xmltree.Parser(xmltree.read_xml(file.path))
        self.open: list[tuple[int, _Scope]] = [(_WRAPPER, _Scope({}))]
        self.value: tuple[int, Feature, Place] | None = None
        self.texts: list[str] = []
        self.hint = cache(lambda name, classifier: did_you_mean(name, classifier.features))

    def run(self) -> None:
        expat, source = self.parser.expat, self.parser.source
        expat.StartElementHandler, expat.EndElementHandler = self._start, self._end
        for at in range(xmltree.start_of(source), len(source.text) + 1, _PIECE):
            self.parser.feed(at, min(at + _PIECE, len(source.text)))
            if at + _PIECE >= len(source.text):
                break
            self.objects.notes.progress(0.7 * at / len(source.text))

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        parent, scope = self.open[-1]
        if "xmlns" in "".join(attributes):
            declared = {key[6:]: attributes.pop(key) for key in list(attributes) if key.partition(":")[0] == "xmlns"}
            scope = _Scope(scope.namespaces | declared)
        try:
            opened = self._open(name, parent, attributes, scope, self.parser.place())
        except GraphError as error:
            self.objects.notes.misfits.add(error.message, error, "element")
            opened = _SKIPPED
        self.open.append((opened, scope))

    def _open(self, name: str, parent: int, attributes: dict[str, str], scope: _Scope, place: Place) -> int:
        if parent == _SKIPPED or (":" in name and name.partition(":")[0] in scope.own):
            return _WRAPPER if len(self.open) == 1 and name.endswith(":XMI") else _SKIPPED
        if parent >= 0:
            owner = self.objects.classes[parent]
            if not owner or name not in owner.features:
                raise self._no_feature(parent, name, place)
            return self._nested(parent, owner.features[name], attributes, scope, place)
        if parent != _WRAPPER:
            raise GraphError(f"the element '{name}' cannot stand inside a value or a reference", place)
        self.file.roots.append(None)
        classifier = self.reader.classifier(_first(attributes, scope.type_keys) or name, scope, place)
        self.file.roots[-1] = root = self._object(classifier, attributes, scope, place)
        return root

    def _end(self, name: str) -> None:
        if self.open.pop()[0] == _VALUE and self.value:
            self.parser.expat.CharacterDataHandler = None
            self._assign(*self.value, "".join(self.texts), False)
            self.texts.clear()

    def _no_feature(self, number: int, name: str, place: Place) -> GraphError:
        owner = self.objects.classes[number]
        assert owner
        return GraphError(f"'{owner.name}' has no attribute or reference '{name}'{self.hint(name, owner)}", place)

    def _nested(self, parent: int, feature: Feature, attributes: dict[str, str], scope: _Scope, place: Place) -> int:
        if attributes.get("xsi:nil") == "true":
            return _LEAF
        if not feature.is_reference:
            self.value, self.parser.expat.CharacterDataHandler = (parent, feature, place), self.texts.append
            return _VALUE
        siblings = self.reader.children.setdefault((parent, feature), [])
        order = len(siblings)
        siblings.append(None)
        type_name = _first(attributes, scope.type_keys)
        is_of_ecore = "href" in attributes and (type_name or "").startswith("ecore:") and not feature.type
        type = self.reader.classifier(type_name, scope, place) if type_name and not is_of_ecore else feature.type
        is_own_href = feature.containment and type and "href" in type.features
        if reference := (not is_own_href and attributes.get("href")) or _first(attributes, scope.idref_keys):
            if "href" in attributes and "#" not in reference and not reference.startswith("/"):
                reference += "#" if reference not in self.file.known and "." in reference else ""
            self.reader.pending.append(_Pending(parent, feature, reference, self.file, scope, place, order, type))
            return _LEAF
        if type is None:
            raise GraphError(f"the class of this '{feature.name}' is not known; xsi:type must name it", place)
        if feature.type and feature.type not in type.ancestors:
            raise GraphError(f"'{feature}' holds a '{feature.type.name}', which a '{type.name}' is not", place)
        child = self._object(type, attributes, scope, place)
        self.objects.link(feature, parent, [child], order)
        siblings[order] = child
        return child

    def _object(self, classifier: Classifier, attributes: dict[str, str], scope: _Scope, place: Place) -> int:
        number, features = self.objects.add(classifier, place), classifier.features
        for key, text in attributes.items():
            feature = features.get(key)
            if feature is None:
                self._other_attribute(number, key, text, scope, place)
            elif feature.is_reference:
                self.reader.pending.append(_Pending(number, feature, text, self.file, scope, place))
            else:
                self._assign(number, feature, place, text, True)
        return number

    def _other_attribute(self, number: int, key: str, text: str, scope: _Scope, place: Place) -> None:
        prefix, _, own = key.rpartition(":")
        if prefix not in scope.own and prefix != "xml":
            error = self._no_feature(number, key, place)
            self.objects.notes.misfits.add(error.message, error, "value")
        elif own in ("id", "uuid") and self.file.known.setdefault(text, number) != number:
            self.objects.notes.misfits.add("ids", GraphError(f"the id '{text}' is already in use", place), "id")

    def _assign(self, number: int, feature: Feature, place: Place, text: str, is_list: bool) -> None:
        self.objects.assign(number, feature, text, place, is_list)
        if feature.is_id:
            self.file.keys.setdefault(text, number)


def _first(attributes: dict[str, str], keys: list[str]) -> str | None:
    for key in keys:
        if key in attributes:
            return attributes[key]
    return None


def _index(text: str) -> int:
    if text.startswith("-"):
        raise ValueError(text)
    return int(text or "0")
