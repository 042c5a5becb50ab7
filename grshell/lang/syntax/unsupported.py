"""Telling GrGen.NET's features that grshell lacks from mere mistakes."""

from __future__ import annotations

import re

_SYNTAX = {
    "match classes": r"\bmatch\s+class\b|\bimplements\b|\bmatch\s*<\s*class\b",
    "match values": r"\b(?:new\s+)?match\s*<[^>]*>\s*\S",
    "filters": r"\b(?:external\s+)?filter\s+\w+|\\\s*\w|\bauto\s*\([^;]*",
    "indices": r"\bindex\s+\w+|\bnode\s+edge\s+unique\b|\bin\s*\{",
    "external classes": r"\bexternal\s+(?:\S+\s+){0,2}class\b",
    "external sequences": r"\bexternal\s+sequence\b",
    "object classes": r"^(?:(?:abstract|const|transient|object)\s+)*class\b|\bnew\s+\w+\s*[(@]",
    "graph values": r"\bnode\s+edge\s+graph\b|\bin\s+[\w:.]+\s*\{|\[\s*:|\b[^\W\d]\w*\.\w+\s*(?=[(&|;)]|$)",
    "multi-rule calls": r"\[\s*\??\s*\[[^\]]*|\[\s*for\s*\{",
    "rule queries": r"\[\s*\?",
    "parallelization": r"\bfor\s+\w+\s*\[\s*parallelize|\bparallel\s+\S+|\block\s*\([^{]*\{",
    "persistence transactions": r"<:|>:<",
}

_NAMES = {
    "match values": "match",
    "graph values": r"graph|this|graphof|canonize|(?:induced|defined)Subgraph|insert(?:Copy|Induced|Defined)?"
    r"|equalsAny\w*|getEquivalent\w*|File::(?:import|export)",
    "object classes": "(?:Transient)?Object",
    "indices": r"\w+FromIndex\w*|indexSize|unique|uniqueof|(?:node|edge)ByUnique|ascending|descending|multiple",
    "parallelization": r"Synchronization::\w+",
}


def feature_at(text: str, start: int, fault: int) -> tuple[str, int] | None:
    """The feature whose syntax spans the error at `fault`, and where it begins. The construct begins at `start`."""
    start = max(start, fault - 1000)
    piece = text[start : fault + 200]
    for feature, pattern in _SYNTAX.items():
        for match in re.finditer(pattern, piece):
            if match.start() <= fault - start < match.end():
                return feature, start + match.start()
    return None


def feature_named(name: str) -> str | None:
    """The feature that an unknown type, function or variable belongs to."""
    return next((feature for feature, pattern in _NAMES.items() if re.fullmatch(pattern, name)), None)
