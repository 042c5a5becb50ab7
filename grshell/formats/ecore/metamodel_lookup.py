"""Finding the metamodel behind a graph model."""

from __future__ import annotations

import os
import re
from contextlib import suppress

from grshell.errors import FileError
from grshell.files import read_source
from grshell.formats.document import Notes
from grshell.formats.ecore.ecore_files import read_metamodel
from grshell.formats.ecore.gm_files import GENERATED, SUFFIX
from grshell.formats.ecore.metamodel import ORDERING, Classifier, Feature, Metamodel, Package
from grshell.formats.model_text import is_containment
from grshell.model import ContainerType, ElementType, Model

_ECORE_COMMENT = "// Ecore file: "


def metamodel_of(model: Model, notes: Notes) -> Metamodel:
    """Read the Ecore files that a model was generated from. Where those are gone, derive a metamodel from its names."""
    metamodel = read_metamodel(_ecore_files(model), Notes())
    known = {package.gm_name for package in metamodel.packages}
    packages: dict[str, list[ElementType]] = {}
    for name, type in model.types.items():
        package, _, own = name.rpartition("::")
        if package.startswith("_") and own.startswith("_") and package not in known:
            packages.setdefault(package, []).append(type)
    classes = {classifier.type_name: classifier for classifier in metamodel.classifiers()}
    for name, types in packages.items():
        notes.add(
            f"the package '{name}' has no Ecore file beside its model file; its namespace is taken as '{name[1:]}'"
        )
        metamodel.packages.append(_package(name, types, classes))
    for type in (type for types in packages.values() for type in types if type.is_node):
        classes[type.name].ancestors = {classes[each.name]: None for each in type.ancestors if each.name in classes}
    return metamodel


def ecore_comments(model: Model) -> str:
    """Lines for the end of a model's text, by which `metamodel_of` finds the Ecore files without the model files."""
    return "".join(f"{_ECORE_COMMENT}{os.path.abspath(path)}\n" for path in _ecore_files(model) if path.isprintable())


def _ecore_files(model: Model) -> list[str]:
    sources = dict.fromkeys(type.place.source for type in model.types.values() if type.place)
    found = [_ecore_file(path) for path in (*model.files, *(source.name for source in sources))]
    found += [path for source in sources for path in re.findall(f"(?m)^{_ECORE_COMMENT}(.*)", source.text)]
    return list(dict.fromkeys(path for path in found if path and os.path.isfile(path)))


def _ecore_file(gm: str) -> str | None:
    if not gm.endswith(SUFFIX):
        return None
    paths = [gm.removesuffix(SUFFIX) + ".ecore"]
    with suppress(FileError):
        paths += re.findall(f'^{GENERATED} from "(.*)"', read_source(gm).text)
    return next(filter(os.path.isfile, paths), None)


def _package(name: str, types: list[ElementType], classes: dict[str, Classifier]) -> Package:
    package = Package(name[1:], name[1:], name[1:])
    package.gm_name = name
    for type in (type for type in types if type.is_node):
        own = type.name.rpartition("::")[2]
        made = classes[type.name] = package.classifiers[own[1:]] = Classifier(own[1:], "class", package, type.place)
        made.gm_name, made.abstract = own, type.abstract
        package.members.append(made)
        for attribute in (attribute for attribute in type.own_attributes if attribute.name.startswith("_")):
            made.own_features.append(feature := Feature(attribute.name[1:], made, False))
            feature.gm_name, feature.many = attribute.name, isinstance(attribute.type, ContainerType)
    for type in (type for type in types if not type.is_node):
        owners = (type.name[: gap.start()] for gap in reversed(list(re.finditer("_", type.name))))
        if owner := next(filter(None, map(classes.get, owners)), None):
            owner.own_features.append(feature := Feature(type.name[len(owner.type_name) + 1 :], owner, True))
            feature.gm_name, feature.many = type.name.rpartition("::")[2], True
            feature.ordered = ORDERING in type.attributes
            feature.containment = is_containment(type)
    return package
