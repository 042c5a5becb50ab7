"""The `.gm` file that stands for an Ecore file, letter for letter as GrGen.NET 8.1 writes it wherever that compiles."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress

from grshell.errors import FileError
from grshell.files import read_source, replacing
from grshell.formats import Notes
from grshell.formats.ecore.metamodel import ORDERING, Classifier, Feature, Metamodel, Package

SUFFIX = "__ecore.gm"
GENERATED = "// Automatically generated"
_WARNING = "// Do not change, changes will be lost!\n"
_COMPLETE = "// The types of the attributes are those of a complete import.\n"

_BY_NAME = {
    name: type
    for type, names in {
        "boolean": "EBoolean EBooleanObject Boolean",
        "byte": "EByte EByteObject",
        "short": "EShort EShortObject",
        "int": "EInt EIntegerObject Integer",
        "long": "ELong ELongObject EBigInteger EBigDecimal UnlimitedNatural",
        "float": "EFloat EFloatObject",
        "double": "EDouble EDoubleObject",
        "string": "EString EChar ECharacterObject String",
    }.items()
    for name in names.split()
}
"""The data types that GrGen.NET knows, in whatever package."""
_OTHERS = {name: name for name in ("boolean", "byte", "short", "int", "long", "float", "double")}
_OTHERS |= {"integer": "int", "real": "double", "biginteger": "long", "bigdecimal": "double", "decimal": "double"}


def gm_path(ecore: str) -> str:
    return os.path.splitext(ecore)[0] + SUFFIX


def write_models(metamodel: Metamodel, complete: bool, notes: Notes) -> list[str]:
    """Bring the file beside each Ecore file up to date. The result has their paths."""
    packages: dict[str, list[Package]] = {os.path.abspath(path): [] for path in metamodel.files}
    for package in metamodel.packages:
        if package.top is package and (package.prefix or any(member.kind != "data" for member in package.members)):
            packages[package.file].append(package)
    needs = {file: _files_needed(own) for file, own in packages.items()}
    for path in metamodel.files:
        file = os.path.abspath(path)
        text, usual = ("".join(_package(package, way) for package in packages[file]) for way in (complete, False))
        # Model files cannot use each other in a cycle, but a rule file can use them all.
        used = [gm_path(other) for other in needs[file] if file not in _reached(other, needs)]
        usings = "".join(f'#using "{_relative(other, file)}"\n' for other in used) + "\n" * bool(used)
        head = f'{GENERATED} from "{"".join(filter(str.isprintable, path))}"\n{_WARNING}{_COMPLETE * (text != usual)}'
        if not _is_kept(path, f"{head}\n{usings}{text}", notes):
            _write(gm_path(path), f"{head}\n{usings}{text}")
    return list(map(gm_path, metamodel.files))


def write_rule_file(models: list[str]) -> str:
    """One that only uses some models, so that a saved graph has a file to name."""
    stems = "_".join(os.path.basename(model).removesuffix(SUFFIX) for model in models)
    path = os.path.join(os.path.dirname(models[0]), f"{stems[:150]}__ecore.grg")
    text = f"{GENERATED}\n{_WARNING}\n" + "".join(f'#using "{_relative(model, path)}"\n' for model in models)
    if _text(path) != text:
        _write(path, text)
    return path


def _is_kept(ecore: str, text: str, notes: Notes) -> bool:
    """As in GrGen.NET, an edited file holds until its Ecore file changes; but only if it has the same names."""
    old = _text(gm_path(ecore))
    if old.partition("\n")[2] == text.partition("\n")[2]:
        return True
    names, old_names = (set(re.findall(r"\b_\w*", re.sub("//.*", "", each))) for each in (text, old))
    is_alike = bool(old) and names == old_names and (_COMPLETE in text) == (_COMPLETE in old)
    if is_alike and os.path.getmtime(gm_path(ecore)) > os.path.getmtime(ecore):
        notes.add(f"'{gm_path(ecore)}' differs from '{ecore}' but is newer, so it is kept; delete it to have it anew")
        return True
    return False


def _text(path: str) -> str:
    with suppress(FileError):
        return read_source(path).text
    return ""


def _write(path: str, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8", "replace"))


def _relative(path: str, user: str) -> str:
    return os.path.relpath(path, os.path.dirname(user) or ".").replace(os.sep, "/")


def _files_needed(packages: list[Package]) -> list[str]:
    members = [member for package in packages for member in package.members]
    types = [f.type for member in members for f in member.own_features if f.type and f.type.kind == "enum"]
    types += [parent for member in members for parent in member.supers]
    return sorted({type.package.file for type in types} - {package.file for package in packages})


def _reached(start: str, needs: dict[str, list[str]]) -> list[str]:
    found = [start]
    for file in found:
        found += [other for other in needs[file] if other not in found]
    return found


def _package(package: Package, complete: bool) -> str:
    declarations = (text for member in package.members for text in _declarations(member, complete))
    return f"package {package.gm_name}\n{{\n{''.join(declarations)}}}\n\n"


def _declarations(member: Classifier, complete: bool) -> Iterator[str]:
    if member.kind == "enum":
        items = [f"\t\t{item.gm_name}{'' if item.value is None else f' = {item.value}'}" for item in member.items]
        yield f"\tenum {member.gm_name} {{\n" + (",\n".join(items) or "\t\tnone") + "\n\t}\n\n"
    elif member.kind == "class":
        supers = f" extends {', '.join(parent.type_name for parent in member.supers)}" * bool(member.supers)
        attributes = [f"{f.gm_name} : {_type(f, complete)}" for f in member.own_features if not f.is_reference]
        yield _class(f"{'abstract ' * member.abstract}node class {member.gm_name}{supers}", attributes)
        for feature in (feature for feature in member.own_features if feature.is_reference):
            head = f"edge class {feature.gm_name}{'[containment=true]' * feature.containment}"
            yield _class(head, [f"{ORDERING} : int"] * feature.ordered)


def _class(head: str, attributes: list[str]) -> str:
    body = "".join(f"\t\t{attribute};\n" for attribute in attributes)
    return f"\t{head} {{\n{body}\t}}\n\n" if attributes else f"\t{head};\n\n"


def _type(feature: Feature, complete: bool) -> str:
    declared, name = feature.type, feature.declared_type
    if complete and name == "EBigDecimal":
        type = "double"
    elif name in _BY_NAME:
        type = _BY_NAME[name]
    elif declared and declared.kind == "enum":
        type = declared.type_name
    else:
        java_name = declared and declared.java_class.rpartition(".")[2]
        type = _OTHERS.get((java_name or name.removesuffix("Object")).lower(), "string")
    return f"array<{type}>" if complete and feature.many else type
