"""Telling GrGen.NET's features that grshell lacks from mere mistakes."""

from __future__ import annotations

import re

_SYNTAX = {
    "packages": r"\bpackage\s+\w+|\b(?!Math|File|Time|Debug|Transaction)\w+::\w+",
    "match classes": r"\bmatch\s+class\b|\bimplements\b|\bmatch\s*<\s*class\b",
    "match values": r"\bmatch\s*<",
    "filters": r"\b(?:external\s+)?filter\s+\w+|\\\s*\w|\bauto\s*\(",
    "indices": r"\bindex\s+\w+|\bnode\s+edge\s+unique\b|\b(?:ascending|descending|multiple)\s*\(",
    "external classes": r"\bexternal\s+(?:\S+\s+){0,2}class\b",
    "external sequences": r"\bexternal\s+sequence\b",
    "object classes": r"^\s*(?:(?:abstract|const|transient|object)\s+)*class\b|\bnew\s+\w+\s*[(@]",
    "graph values": r"\bnode\s+edge\s+graph\b|\bin\s+[\w:.]+\s*\{|\[\s*:|\w\.\w",
    "multi-rule calls": r"\[\s*\??\s*\[|\[\s*for\s*\{",
    "rule queries": r"\[\s*\?",
    "parallelization": r"\bfor\s+\w+\s*\[\s*parallelize|\bparallel\s|\block\s*\(",
    "persistence transactions": r"<:|>:<",
}
_AT_THE_FAULT = (r"\\\s*\w", r"\w\.\w", "::")

_NAMES = {
    "match values": "match",
    "graph values": r"graph|this|graphof|canonize|(?:induced|defined)Subgraph|insert(?:Copy|Induced|Defined)?"
    r"|equalsAny\w*|getEquivalent\w*|File::(?:import|export)",
    "object classes": "(?:Transient)?Object",
    "indices": r"\w+FromIndex\w*|(?:min|max)(?:Node|Edge)FromIndex|indexSize|unique|uniqueof|(?:node|edge)ByUnique",
    "parallelization": r"Synchronization::\w+",
}


def feature_at(text: str, start: int, fault: int) -> tuple[str, int] | None:
    """The feature that explains a syntax error at `fault` in the construct that begins at `start`, and its offset."""
    piece = text[start : fault + 200]
    found = []
    for feature, pattern in _SYNTAX.items():
        for match in re.finditer(pattern, piece):
            first, last = start + match.start(), start + match.end()
            gap = text[last:fault]
            is_telling = not any(re.search(common, match[0]) for common in _AT_THE_FAULT) and "{" not in match[0]
            if first <= fault and (fault < last or (is_telling and ";" not in gap.replace(";>", ""))):
                found.append((first + len(match[0]) - len(match[0].lstrip()), len(found), feature))
            elif first <= fault and feature == "multi-rule calls":
                found.append((first, len(found), feature))
    if not found:
        return None
    offset, _, feature = min(found)
    return feature, offset


def feature_named(name: str) -> str | None:
    """The feature that an unknown type, function or variable belongs to."""
    return next((feature for feature, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
