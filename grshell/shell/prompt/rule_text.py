"""Which names fit at the end of a query or a declaration, going by its text."""

from __future__ import annotations

import re
from collections.abc import Iterable

from grshell import ir
from grshell.lang.script.words import STRING_PATTERN
from grshell.runtime import builtin_names

Names = Iterable[tuple[str, str]]
"""Each with a remark."""

_CLAUSES = ("return", "order by", "limit", "into")
_IN_PATTERNS = "if negative independent alternative iterated multiple optional hom"
_KEYWORDS = {
    "QUERY": _IN_PATTERNS,
    "PATTERN": _IN_PATTERNS,
    "DECLARATION": f"{_IN_PATTERNS} modify replace delete eval emit exec return def var yield",
}
_VALUE_TYPES = ("boolean", "int", "long", "double", "string")


def names_after(head: str, what: str, program: ir.Program, is_class: bool) -> Names:
    """`head` is the operand up to the word that is being typed."""
    head = re.sub(STRING_PATTERN, '""', head).rstrip()
    model, rule = program.model, program.rules.get(re.findall(r"\w*", head)[0]) if what != "DECLARATION" else None
    if found := re.search(r"(\w+)\.\Z", head):
        return _attributes(found[1], head, rule, program)
    if head.endswith(":") or re.search(r"\bextends(?:\s+\w+\s*,)*\Z", head):
        is_edge = bool(re.search(r"-\s*\w*\s*:\Z", head))
        is_value = head.endswith(":") and (is_class or re.search(r"(?:\bvar\s+\w+|\))\s*:\Z", head))
        if is_value:
            return unremarked([*_VALUE_TYPES, *model.enums])
        kinds = (True, False) if is_class else (not is_edge,)
        return [(name, f"{type.kind} type") for name, type in model.types.items() if type.is_node in kinds]
    if is_class:
        return unremarked(["extends"] if head and "{" not in head else [])
    if not head:
        return [(name, "test" if one.is_test else "rule") for name, one in sorted(program.rules.items())]
    own = [e.name for e in rule.pattern.elements if e.name[0] != "$"] if rule else _elements(head)
    opened = _open_blocks(head)
    if opened and not {"if", "eval", "yield"} & set(opened):
        return unremarked([*own, *_KEYWORDS[what].split()] if head[-1] in "{};" else own)
    if not opened and what != "QUERY":
        return []
    if not opened and not re.search(r"(?:\breturn|\bby|[-+*/%,(<>=&|!?])\Z", head):
        return unremarked(_next_clauses(head.rpartition("}")[2]))
    functions = [(name, "built-in") for name in builtin_names() if name[:1].isalpha()]
    routines = [(name, "routine") for name in program.routines if name.isidentifier()]
    return [*unremarked([*own, *re.findall(r"\bas\s+(\w+)", head)]), *routines, *functions]


def _next_clauses(tail: str) -> list[str]:
    if re.search(r"\b(?:as|limit|order)\Z", tail):
        return ["by"] * tail.endswith("order")
    last = max((n for n, clause in enumerate(_CLAUSES) if re.search(rf"\b{clause}\b", tail)), default=-1)
    return [*{0: ["as"], 1: ["descending"]}.get(last, []), *_CLAUSES[last + 1 :]]


def _open_blocks(text: str) -> list[str]:
    """The word before each brace that is open."""
    opened = []
    for word, brace in re.findall(r"(\w*)\s*([{}])", text):
        if brace == "{":
            opened.append(word)
        else:
            del opened[-1:]
    return opened


def _elements(text: str) -> list[str]:
    found = re.findall(r"(?<![\w.:])([^\W\d]\w*)\s*(?::\w+\s*)?(?=[-;}]|<-|\?-)", text.partition("{")[2])
    return [name for name in dict.fromkeys(found) if name not in ("true", "false", "null")]


def _attributes(name: str, text: str, rule: ir.Rule | None, program: ir.Program) -> Names:
    """Those of the subtypes too, where the element takes whichever type has them."""
    model = program.model
    declared = next(filter(None, map(model.types.get, re.findall(rf"(?<![\w.]){name}\s*:\s*(\w+)", text))), None)
    root = model.any_edge if re.search(rf"(?<!-)-\s*{name}\s*-(?!-)", text) else model.node
    root = next((e.type for e in rule.pattern.elements if e.name == name), root) if rule else root
    types = [declared] if declared else root.subtypes
    return {key: str(attribute.type) for type in types for key, attribute in type.attributes.items()}.items()


def unremarked(names: Iterable[str]) -> Names:
    return [(name, "") for name in names]
