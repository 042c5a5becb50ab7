"""The text of a GP rule and its drawing."""

from __future__ import annotations

import re

from lark import Token

from grshell.errors import Source
from grshell.gp.sides import Item, sides
from grshell.gp.syntax import Report, Tree, parse
from grshell.viewer.editor.drawing import Drawing, DrawnElement, Undrawable

_STRING_OR_COMMENT = r'("[^"\n]*")|//[^\n]*'
_LABEL = re.compile(r'(?s)((?:"[^"]*"|[^"#<])*)(?:#\s*\w+\s*)?(<.*>)?\s*')


def span(source: Source, offset: int) -> tuple[int, int]:
    """The start and end of the rule that starts at `offset`."""
    (rule,) = parse(source).find_pred(lambda tree: tree.data == "rule" and tree.meta.start_pos == offset)
    return offset, rule.meta.end_pos


def read(text: str) -> Drawing:
    """The text must be one rule and nothing else."""
    source = Source("<rule>", re.sub(_STRING_OR_COMMENT, lambda found: found[1] or " " * len(found[0]), text))
    declarations = parse(source).children
    if [tree.data for tree in declarations] != ["rule"]:
        raise Undrawable("it is not a single rule")
    name, variables, left_graph, right_graph, interface, clauses = declarations[0].children
    drawing = Drawing(
        str(name), signature=_joined(source.text[variables.meta.start_pos + 1 : variables.meta.end_pos - 1])
    )
    drawing.all_matches = any(isinstance(clause, Token) for clause in clauses.children)
    after = source.text[interface.meta.end_pos :]
    drawing.conditions = _joined(re.sub(r"^\s*(?:all_matches)?\s*(?:where)?|\ball_matches\s*$", "", after))
    written = {id(tree.children[0]): tree for graph in (left_graph, right_graph) for tree in _items(graph)}
    left, right = sides(left_graph, right_graph, interface, Report(source))
    parts: dict[Item, DrawnElement] = {}
    for item in (*left.items, *right.items):
        label, position = _label(source.text, written[id(item.name)])
        if item.before:
            part = parts[item] = parts[item.before]
            part.fate = "kept"
        else:
            part = parts[item] = DrawnElement(
                f"p{len(parts)}", str(item.name), "deleted", bool(item.ends), suffix=position
            )
            part.label, part.type, part.is_root = label, item.mark, item.flagged and not item.ends
            part.source, part.target = (parts[end].id for end in item.ends) if item.ends else ("", "")
            part.way = "either" if item.flagged and item.ends else "directed"
            part.fate = "deleted" if item in left.items else "created"
            drawing.parts.append(part)
        part.new_label, part.new_type, part.will_be_root = label, item.mark, item.flagged and not item.ends
        if item.before and item.ends and item.before.flagged != item.flagged:
            raise Undrawable(f"it gives the bidirectional edge '{item.name}' a direction")
    return drawing


def _joined(text: str) -> str:
    return re.sub(r"\s*\n\s*", " ", text.strip())


def _items(graph: Tree) -> list[Tree]:
    return [item for group in graph.children for item in group.children]


def _label(text: str, item: Tree) -> tuple[str, str]:
    """Give an item's label and position. They are cut from the text, since the tree has lost its parentheses."""
    last_id = item.children[-2] if item.data == "edge" else item.children[0]
    found = _LABEL.fullmatch(text, text.index(",", last_id.end_pos) + 1, item.meta.end_pos - 1)
    if not found:
        raise Undrawable(f"the label of '{item.children[0]}' is not understood")
    return _joined(found[1]), _joined(found[2] or "")


def write(drawing: Drawing, comments: list[str]) -> str:
    names = {part.id: part.name for part in drawing.parts}

    def item(part: DrawnElement, is_right: bool) -> str:
        label, mark, is_root = (
            (part.new_label, part.new_type, part.will_be_root) if is_right else (part.label, part.type, part.is_root)
        )
        flag = ("(B)" if part.way == "either" else "") if part.is_edge else ("(R)" if is_root else "")
        ends = [names.get(part.source, ""), names.get(part.target, "")] if part.is_edge else []
        label = " ".join(filter(None, [label.strip() or "empty", mark and f"# {mark}", part.suffix]))
        return f"({', '.join([part.name + flag, *ends, label])})"

    def side(absent: str) -> str:
        parts = [part for part in drawing.parts if part.fate != absent]
        nodes, edges = ([item(p, absent == "deleted") for p in parts if p.is_edge == kind] for kind in (False, True))
        text = " ".join(["[", *nodes, "|", *edges, "]"])
        return text if len(text) < 100 else "\n".join(["[ " + " ".join(nodes), " ".join(["|", *edges, "]"])])

    kept = [part.name for part in drawing.parts if part.fate == "kept" and not part.is_edge]
    conditions = [line.strip() for line in drawing.conditions.splitlines() if line.strip()]
    conditions = [f"({line})" if conditions[1:] and re.search(r"\bor\b", line) else line for line in conditions]
    lines = [f"{drawing.name}({_variables(drawing)})", *comments, f"{side('created')} =>", side("deleted")]
    lines += [f"interface = {{{', '.join(kept)}}}", *([f"where {' and '.join(conditions)}"] if conditions else [])]
    return "\n".join(lines + (["all_matches"] if drawing.all_matches else []))


def _variables(drawing: Drawing) -> str:
    """A left label that is nothing but an undeclared name declares a list."""
    declared = {"empty", *re.findall(r"\w+", drawing.signature)}
    labels = dict.fromkeys(part.label.strip() for part in drawing.parts if part.fate != "created")
    new = [label for label in labels if re.fullmatch(r"[a-z][A-Za-z0-9]*", label) and label not in declared]
    return "; ".join(filter(None, [drawing.signature.strip(), f"{', '.join(new)}: list" if new else ""]))
