"""From the text of a GrGen rule to its drawing."""

from __future__ import annotations

import re
from itertools import count

from grshell.errors import CompileError, Diagnostic, Place, Source
from grshell.lang.syntax.parser import parse
from grshell.lang.syntax.text import Text
from grshell.lang.syntax.tree import Tree
from grshell.viewer.editor.drawing import Drawing, DrawnElement, Negative, Undrawable, Way

_CONSTRAINTS = ("hom", "modified_nodes", "unlock", "lock_pattern", "lock_path")
_ENDINGS = ("separator", "emit", "exec", "return")
_WAYS: dict[str, Way] = {"<->": "either", "?-?": "any", "-": "undirected"}
_DESCRIPTIONS = {
    **dict.fromkeys(("usage", "application"), "a subpattern"),
    **dict.fromkeys(("iterated", "short_iterated", "order", "filtering"), "a repeated or optional part"),
    **dict.fromkeys(("alternative", "short_alternative"), "an alternative"),
    **dict.fromkeys(("def", "yield", "separator"), "'def' variables"),
    **dict.fromkeys(("check", "short_check"), "an independent pattern, or a nested negative"),
}


def span(source: Source, name_offset: int) -> tuple[int, int]:
    """Where the rule lies whose name starts here."""
    tree = parse(Text(source, include=lambda name, at: Text(Source(name, ""))), "rule_file", [])
    for action in tree.find("action") if tree else ():
        first, last = action.place, action.whole.place(action.end - 1)
        if action[3].place.offset == name_offset and first.source is last.source is source:
            return first.offset, last.offset + 1
    raise Undrawable("its text is spread over several files")


def read(text: str) -> Drawing:
    """The text must be one rule and nothing else."""

    def refuse(name: str, at: Place) -> Text:
        raise Undrawable("it has an '#include'")

    errors: list[Diagnostic] = []
    tree = parse(Text(Source("<rule>", text), include=refuse), "rule_file", errors)
    if errors or not tree:
        raise CompileError(errors)
    if [child.kind for child in tree] != ["action"]:
        raise Undrawable("it is not a single rule")
    return _Reader(tree[0]).drawing


def _between(tree: Tree, start: int, end: int) -> str:
    return re.sub(r"\s*\n\s*", " ", tree.whole.text[start:end].strip())


def _text(tree: Tree | None) -> str:
    return _between(tree, tree.start, tree.end) if tree else ""


def _line(tree: Tree) -> str:
    return _text(tree).removesuffix(";").rstrip() + "\n"


def _refusal(tree: Tree) -> Undrawable:
    return Undrawable(f"it has {_DESCRIPTIONS.get(tree.kind, repr(_text(tree)[:40]))}")


class _Reader:
    def __init__(self, action: Tree) -> None:
        before, kind, after, name, parameters, *_, body, _ = action
        self.drawing = Drawing(name.text, is_test=kind.text == "test")
        self.drawing.modifiers = " ".join(word.text for word in (*before, *after))
        self.drawing.signature = _between(action, name.start + len(name.text), body.start)
        self.drawing.filters = _between(action, body.end, action.end)
        self._words = set(re.findall(r"\w+", action.whole.text))
        self._names: dict[str, DrawnElement] = {}
        for parameter in parameters.find("variable", "edge_variable") if parameters else ():
            if parameter.kind == "edge_variable":
                raise Undrawable("it has an edge as a parameter")
            if parameter[0] is None and parameter[3].kind == "name" and not _is_value(parameter[3].text):
                self._add(parameter[1].text, "kept", False, _text(parameter[3])).is_parameter = True
        self._pattern(self._unwrapped(body))
        if len(self.drawing.parts) > 200:
            raise Undrawable("it has more than 200 elements")

    def _unwrapped(self, block: Tree) -> list[Tree]:
        """Release 1.4 has `pattern { … }` around the pattern."""
        is_wrapper = [item.kind == "pattern_block" and len(item.children) == 1 for item in block]
        return [
            inner for item, wraps in zip(block, is_wrapper, strict=True) for inner in (item[0] if wraps else [item])
        ]

    def _pattern(self, items: list[Tree]) -> None:
        self._graphlets(items, "kept")
        for item in items:
            if item.kind in ("check", "short_check") and item.text in ("negative", "~"):
                self._negative(item)
            elif item.kind == "return" and self.drawing.is_test:
                self.drawing.ending += _text(item)
            elif item.kind != "rewrite":
                self._demand(item, self.drawing)
        for rewrite in (item for item in items if item.kind == "rewrite"):
            self.drawing.replaces = rewrite.text in ("replace", "{-")
            self._rewrite(rewrite[-1].children)

    def _demand(self, item: Tree, owner: Drawing | Negative) -> None:
        if item.kind == "conditions":
            owner.conditions += "".join(map(_line, item))
        elif item.kind in _CONSTRAINTS:
            owner.constraints += _line(item)
        elif item.kind != "graphlet":
            raise _refusal(item)

    def _negative(self, tree: Tree) -> None:
        name = _text(tree[2]) if tree.kind == "check" else ""
        negative, outer = Negative(f"negative{len(self.drawing.negatives) + 1}", name), dict(self._names)
        self.drawing.negatives.append(negative)
        if not tree[-1].children:
            raise Undrawable("it has an empty negative")  # in a drawing, that is one which is still to be drawn
        named = self._graphlets(tree[-1].children, negative.id)
        if any(part.is_edge for part in named if part.fate != negative.id):
            raise Undrawable("a negative names an edge of the pattern")
        own = [part for part in self.drawing.parts if part.fate == negative.id]
        joined = {end for part in own for end in (part.id, part.source, part.target)}
        negative.mentions = " ".join(dict.fromkeys(part.id for part in named if part.id not in joined))
        for item in tree[-1]:
            self._demand(item, negative)
        self._names = outer

    def _rewrite(self, items: list[Tree]) -> None:
        matched = [part for part in self.drawing.parts if part.fate == "kept"]
        named = {part.id for part in self._graphlets(items, "created")}
        last = next((n for n, item in enumerate(items) if item.kind in _ENDINGS), len(items))
        deleted = matched if self.drawing.replaces else []
        for number, item in enumerate(items):
            if item.kind == "delete" and not self.drawing.replaces:
                deleted = [*deleted, *(self._named(name) for name in item)]
            elif item.kind == "eval" and number < last:
                self.drawing.assignments += "".join(map(_line, item[-1]))
            elif number >= last and item.kind in (*_ENDINGS, "eval", "evalhere", "def"):
                self.drawing.ending += _text(item) + "\n"
            elif item.kind != "graphlet":
                raise _refusal(item)
        for part in deleted:
            if part.id not in named and part.fate == "kept":
                part.fate = "deleted"
            elif not self.drawing.replaces and part.fate != "deleted":
                raise Undrawable(f"it both deletes and keeps '{part.name}'")

    def _graphlets(self, items: list[Tree], fate: str) -> list[DrawnElement]:
        """All the parts that they name or declare. A name may be used before its declaration."""
        chains = [item.children for item in items if item.kind == "graphlet"]
        declared = {id(link): self._declared(link, fate) for chain in chains for link in chain}
        named = []
        for chain in chains:
            parts = [declared[id(link)] or self._named(_content(link)) for link in chain]
            for number, (link, part) in enumerate(zip(chain, parts, strict=True)):
                if link.kind == "edge":
                    ends = [parts[n].id if 0 <= n < len(parts) else "" for n in (number - 1, number + 1)]
                    self._connect(link, part, ends, fate)
            named += parts
        return named

    def _declared(self, link: Tree, fate: str) -> DrawnElement | None:
        is_edge, content = link.kind == "edge", _content(link)
        if content and content.kind == "name":
            return None
        if not content or content.kind != "declaration":
            part = self._add("", fate, is_edge, "")
            part.annotations = "".join(map(_text, content.find("annotations"))) if content else ""
        else:
            label, type, *refinements = content
            name = label[0].text if label[0] else ""
            if fate == "created" and any(refinement.kind == "origins" for refinement in refinements):
                return self._retyped(content, name)
            part = self._add(name, fate, is_edge, _text(type))
            part.annotations, part.suffix = _text(label[1]), _between(content, type.end, content.end)
        part.way = _tips(link)[0] if is_edge else part.way
        return part

    def _retyped(self, declaration: Tree, name: str) -> DrawnElement:
        label, type, origins, *others = declaration
        if others or label[1] or len(origins.children) != 1:
            raise Undrawable(f"it has {_text(declaration)[:40]!r}")
        part = self._named(origins[0])
        if part.new_type or part.fate != "kept":
            raise Undrawable(f"it retypes '{part.name}' in a way of its own")
        part.new_name, part.new_type, self._names[name] = name, _text(type), part
        return part

    def _connect(self, link: Tree, edge: DrawnElement, ends: list[str], fate: str) -> None:
        if link[0] or link[2]:
            raise Undrawable("it redirects an edge")
        way, is_backwards = _tips(link)
        source, target = ends[::-1] if is_backwards else ends
        if way != "directed" and edge.fate != fate and {source, target} == {edge.source, edge.target}:
            return
        if edge.fate == fate and way == edge.way:
            edge.source, edge.target = edge.source or source, edge.target or target
        if source not in ("", edge.source) or target not in ("", edge.target):
            raise Undrawable(f"it draws the edge '{edge.name}' in two ways")

    def _named(self, name: Tree | None) -> DrawnElement:
        assert name
        if name.text not in self._names:
            raise Undrawable(f"'{name.text}' is not declared in its pattern")
        return self._names[name.text]

    def _add(self, name: str, fate: str, is_edge: bool, type: str) -> DrawnElement:
        made_up = (f"{'e' if is_edge else 'n'}{number}" for number in count(1))
        part = DrawnElement(
            f"p{len(self.drawing.parts)}", name or next(n for n in made_up if n not in self._words), fate
        )
        part.is_edge, part.type, part.is_anonymous = is_edge, type, not name
        self._words.add(part.name)
        self._names[part.name] = part
        self.drawing.parts.append(part)
        return part


def _is_value(type: str) -> bool:
    return type in ("boolean", "byte", "short", "int", "long", "float", "double", "string", "object")


def _content(link: Tree) -> Tree | None:
    """What a node or edge says between its tips."""
    content: Tree | None = link if link.kind != "edge" else link[1][1] if link[1].kind == "arrow" else None
    return content


def _tips(edge: Tree) -> tuple[Way, bool]:
    """Its way, and whether it points backwards."""
    tips = re.sub("-+", "-", edge[1][0].text + edge[1][-1].text if edge[1].kind == "arrow" else edge[1].text)
    return _WAYS.get(tips, "directed"), tips == "<-"
