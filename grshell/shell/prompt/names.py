"""The names of a model and a rule set, as the menu of completions lists them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from grshell import ir
from grshell.lang.script.calls import signature
from grshell.model import Compound, Model
from grshell.runtime import builtin_names

Names = Iterable[tuple[str, str]]
"""Names, each with a remark."""

VALUE_TYPES = ("boolean", "int", "long", "double", "string")
_INDEX_FUNCTIONS = [
    *(
        f"{kind}FromIndex{bounds}"
        for kind in ("nodes", "edges", "countNodes", "countEdges", "isInNodes", "isInEdges")
        for bounds in ("", "Same", "From", "To", "FromTo")
    ),
    *(f"{end}{kind}FromIndex" for end in ("min", "max") for kind in ("Node", "Edge")),
    *("indexSize", "countFromIndex"),
]


def unremarked(names: Iterable[str]) -> Names:
    return [(name, "") for name in names]


def element_types(model: Model, is_node: bool | None = None) -> Names:
    types = (type for type in model.types.values() if is_node in (None, type.is_node))
    return [(type.name, "node type" if type.is_node else "edge type") for type in types]


def attributes(type: Compound | None) -> Names:
    return [(name, str(a.type)) for name, a in type.attributes.items() if name[0] != "$"] if type else []


def functions(program: ir.Program) -> Names:
    """The routines and built-ins that are called by name. The keys of methods and filters have other signs too."""
    routines = [(name, "routine") for name in program.routines if name.replace("::", "").isidentifier()]
    built_in = [*(_INDEX_FUNCTIONS if program.model.indices else ()), *builtin_names()]
    return [*routines, *((name, "built-in") for name in built_in if name[:1].isalpha())]


def actions(by_name: Mapping[str, ir.Rule | ir.Definition]) -> Names:
    return [(name, f"{_kind(by_name[name])} {signature(by_name[name])}") for name in sorted(by_name)]


def _kind(action: ir.Rule | ir.Definition) -> str:
    return "sequence" if isinstance(action, ir.Definition) else "test" if action.is_test else "rule"
