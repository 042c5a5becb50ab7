"""The text of a GP rule and its drawing."""

from __future__ import annotations

import re

from grshell.errors import Source
from grshell.frontend.report import Report
from grshell.gp import ast
from grshell.gp.sides import Item, sides
from grshell.gp.syntax import parse
from grshell.viewer.editor.drawing import Drawing, DrawnElement, Undrawable

_STRING_OR_COMMENT = r'("[^"\n]*")|//[^\n]*'
_LABEL = re.compile(r'(?s)((?:"[^"]*"|[^"#<])*)(?:#\s*\w+\s*)?(<.*>)?\s*')


def span(source: Source, offset: int) -> tuple[int, int]:
    """The start and end of the rule that starts at `offset`."""
    (rule,) = (rule for rule in parse(source).find(ast.Rule) if rule.start == offset)
    return offset, rule.end


def read(text: str) -> Drawing:
    """The text must be one rule and nothing else."""
    source = Source("<rule>", re.sub(_STRING_OR_COMMENT, lambda found: found[1] or " " * len(found[0]), text))
    declarations = parse(source).items
    rule = declarations[0] if len(declarations) == 1 else None
    if not isinstance(rule, ast.Rule):
        raise Undrawable("it is not a single rule")
    drawing = Drawing(rule.name.text, signature=_joined(source.text[rule.variables.start + 1 : rule.variables.end - 1]))
    drawing.all_matches = bool(rule.all_matches_before or rule.all_matches_after)
    after = source.text[rule.interface.end :]
    drawing.conditions = _joined(re.sub(r"^\s*(?:all_matches)?\s*(?:where)?|\ball_matches\s*$", "", after))
    left, right = sides(rule, Report())
    parts: dict[Item, DrawnElement] = {}
    for item in (*left.items, *right.items):
        label, position = _label(source.text, item.tree)
        if item.before:
            part = parts[item] = parts[item.before]
            part.fate = "kept"
        else:
            part = parts[item] = DrawnElement(f"p{len(parts)}", item.name, "deleted", bool(item.ends), suffix=position)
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


def _label(text: str, item: ast.Node | ast.Edge) -> tuple[str, str]:
    """Give an item's label and position. They are cut from the text, since the tree has lost its parentheses."""
    last_id = item.target if isinstance(item, ast.Edge) else item.name
    found = _LABEL.fullmatch(text, text.index(",", last_id.end) + 1, item.end - 1)
    if not found:
        raise Undrawable(f"the label of '{item.name.text}' is not understood")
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
