"""Completing the word at the cursor with the keywords, files and names that fit there."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

from grshell import ir
from grshell.errors import Error
from grshell.formats import FORMATS
from grshell.graph.store import Store
from grshell.lang.script.calls import signature
from grshell.lang.script.words import STRING_PATTERN, quoted
from grshell.model import BOOLEAN, ClassType, Compound, ElementType, EnumType
from grshell.pictures.styles import CHOICES
from grshell.runtime import builtin_names
from grshell.shell import registry
from grshell.shell.commands import help
from grshell.shell.commands.rules.debug import LAYOUTS
from grshell.shell.prompt.expectations import Fit, fits, last_command
from grshell.shell.prompt.rule_text import Names, in_declaration, in_query, unremarked
from grshell.shell.session import Session

Offer = tuple[str, Names]
"""What has been typed of a name, and the names."""

_MAX_NAMES = 200
_SCANNED_ELEMENTS = 50_000
_ELEMENT = r"""(?:@\(\s*["']?(?P<name>[^"')]*)["']?\s*\)|(?P<variable>\w+))"""
_OPERANDS_WITH_NAMES = ("SEQUENCE", "EXPRESSION", "GRAPHLET", "VALUE", "(ARGUMENTS)", "ELEMENT", "WATCHED", "NAME(")


class CommandCompleter(Completer):
    def __init__(self, session: Session) -> None:
        self._session = session

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        command = last_command(document.text_before_cursor)
        if command is None or not (complete_event.completion_requested or re.search(r"[\w.:@/\"]\Z", command)):
            return
        found: dict[str, Completion] = {}
        for fit in sorted(fits(command), key=lambda fit: (fit.what.isupper(), fit.what)):
            typed, names = self._offer(fit, command)
            fitting = ((name, remark) for name, remark in names if _bare(name).startswith(_bare(typed)))
            for name, remark in islice(fitting, _MAX_NAMES):
                if name != typed or complete_event.completion_requested:
                    remark = "…" if name in found and fit.what == name else remark
                    found[name] = Completion(name, -len(typed), display=_label(name, fit), display_meta=remark)
        yield from found.values()

    def _offer(self, fit: Fit, command: str) -> Offer:
        typed, before = command[fit.start :], command[: fit.start].split()
        if fit.what[0].islower():
            summary = fit.command.help.partition(". ")[0].rstrip(".").replace("`", "'")
            return typed, [(fit.what, summary if fit.is_last_keyword else "")]
        if fit.what == "QUERY" and (into := re.search(r"""\sinto\s+(["'][^"']*|\S*)\Z""", typed)):
            return _files(into[1])
        if fit.what == "FILE":
            return _files(typed)
        if fit.what == "COMMAND":
            *keys, last = typed.split(" ")
            return last, unremarked(help.following(tuple(keys)))
        plain: dict[str, Iterable[str]] = {
            "FORMAT": FORMATS,
            "LAYOUT": LAYOUTS,
            "GRAPH": [name if name.isidentifier() else quoted(name) for name in self._session.workspace.graphs],
            "STYLE": CHOICES.get(before[-1], ("on", "off")) if before else (),
        }
        if fit.what in plain or self._session.workspace.current is None:
            return typed, unremarked(plain.get(fit.what, ()))
        return _InGraph(self._session, before).offer(fit.what, typed)


_INDEX_FUNCTIONS = [
    *(
        f"{kind}FromIndex{bounds}"
        for kind in ("nodes", "edges", "countNodes", "countEdges", "isInNodes", "isInEdges")
        for bounds in ("", "Same", "From", "To", "FromTo")
    ),
    *(f"{end}{kind}FromIndex" for end in ("min", "max") for kind in ("Node", "Edge")),
    *("indexSize", "countFromIndex"),
]


class _InGraph:
    """The names that the current graph, its model and its rules have. `before` are the words before the operand."""

    def __init__(self, session: Session, before: list[str]) -> None:
        self._session, self._before = session, before
        self._store, self._model = session.store, session.store.model
        kinds = [word for word in before if word in ("node", "nodes", "edge", "edges")]
        self._is_node = kinds[0].startswith("node") if kinds else None

    def offer(self, what: str, text: str) -> Offer:
        if what == "RULE" and "(" not in text:
            return text, self._actions(with_sequences=self._before[0] == "break")
        if what == "TYPE" and "object" in self._before:
            kind = "transient" if "transient" in self._before else "object"
            return text, [(name, "class") for name, type in self._model.classes.items() if type.kind == kind]
        if what == "TYPE":
            return text, self._types(self._is_node)
        if what == "VARIABLE":
            return text.removeprefix("::"), self._variables()
        if what == "ATTRIBUTE":
            return text, _attributes(next(filter(None, map(self._model.types.get, self._before)), None))
        if what == "RULE" or what.startswith((*_OPERANDS_WITH_NAMES, *registry.RULE_TEXT)):
            return self._in_operand(what, text)
        return text, ()

    def _in_operand(self, what: str, text: str) -> Offer:
        if found := re.search(r"""@(?:\((?:"[^"]*|[\w$]*))?\Z""", text):
            opening, name = re.split(r"""(?<=[@("])(?![("])""", found[0], maxsplit=1)
            return (opening + name if '"' in opening or not name else name), self._persistent_names(opening, name)
        if re.search("[\"']", re.sub(STRING_PATTERN, "", text)):
            return text, ()
        typed = re.findall(r"\w*\Z", text)[0]
        head = text[: len(text) - len(typed)].rstrip()
        if what in registry.RULE_TEXT and not head.endswith("::"):
            if self._before[0] != "sequence":
                return typed, self._in_rule_text(what, head)
            what = "NAME("
        if found := re.search(r"\\\s*(?:([\w:]+)\.)?\Z", head):
            return typed, self._filters(found[1], head)
        if re.search(r"FromIndex\w*\(\Z|indexSize\(\Z", head):
            return typed, [(name, "index") for name in self._model.indices]
        if re.search(r"\bnew\Z", head):
            return typed, [(name, "class") for name, type in self._model.classes.items() if not type.abstract]
        if found := re.search(rf"{_ELEMENT}\.\Z", head):
            return typed, _attributes(self._type_of(found, text))
        if found := re.search(r"((?:\w+::)?\w*)::\Z", head):
            return typed, self._members(found[1])
        if head.endswith(":") or (what == "ELEMENT<TYPE>" and head.endswith("<")):
            return typed, self._declared_types(what, head)
        if what == "GRAPHLET":
            return typed, self._in_graphlet(head)
        return typed, self._words(what, head)

    def _in_rule_text(self, what: str, head: str) -> Names:
        with suppress(Error):  # The cursor may stand in a comment that is not closed.
            if what == "DECLARATION":
                return in_declaration(" ".join([*self._before, head]), self._session.program)
            return in_query(head, what == "QUERY", self._session.program)
        return ()

    def _words(self, what: str, head: str) -> Names:
        if what.startswith(("SEQUENCE", "NAME(")):
            bracket = _open_bracket(head)
            if re.fullmatch(r"\w+\(", bracket):
                return self._variables()
            if bracket != "{" or what != "SEQUENCE":
                return [*self._actions(with_sequences=True), *self._variables(), *unremarked(("true", "false"))]
            what = "EXPRESSION"
        if what == "EXPRESSION":
            functions = [(name, "built-in") for name in builtin_names() if name[:1].isalpha()]
            routines = [(name, "routine") for name in self._session.program.routines if re.fullmatch(r"[\w:]+", name)]
            routines += [(name, "built-in") for name in _INDEX_FUNCTIONS if self._model.indices]
            return [*self._variables(), *routines, *functions, *self._types(None)]
        if what == "VALUE" and (found := re.fullmatch(rf"{_ELEMENT}\.(\w+)", self._before[0])):
            return self._values(self._type_of(found, ""), found[3])
        if what.startswith(("ELEMENT", "WATCHED")):
            return [*self._variables(elements_only=True), *(self._types(None) if what == "WATCHED" else ())]
        return self._variables()

    def _in_graphlet(self, head: str) -> Names:
        found = re.search(r":(\w+)\s*\(([^()]*)\Z", re.sub(STRING_PATTERN, '""', head))
        if not found:
            return self._variables(elements_only=True)
        type = self._model.types.get(found[1])
        assigned = re.search(r"(\w+)\s*=\Z", found[2])
        if assigned:
            return self._values(type, assigned[1])
        given = re.findall(r"(\w+)\s*=", found[2])
        return [(name, remark) for name, remark in _attributes(type) if name not in given]

    def _values(self, owner: Compound | None, attribute: str) -> Names:
        type = owner.attributes[attribute].type if owner and attribute in owner.attributes else None
        if isinstance(type, EnumType):
            return unremarked(f"{type}::{item}" for item in type.items)
        return unremarked(("true", "false") if type is BOOLEAN else ())

    def _declared_types(self, what: str, head: str) -> Names:
        if what in ("GRAPHLET", "ELEMENT<TYPE>"):
            is_edge = "-" in re.sub(STRING_PATTERN, "", head)
            return [(name, remark) for name, remark in self._types(not is_edge) if not self._model.types[name].abstract]
        return [
            *self._types(None),
            *unremarked(
                [*self._model.enums, *self._model.classes, "graph", "boolean", "int", "long", "double", "string"]
            ),
        ]

    def _filters(self, match_class: str | None, head: str) -> Names:
        """The filters of a match class, or else of the last rule named. After a list of rules, the match classes."""
        from grshell.lang.check.computations.filters import available

        program = self._session.program
        if not match_class and re.search(r"\]\s*\\[^][]*\Z", head):
            return [(name, "match class") for name in program.match_classes]
        rules = [program.rules[word] for word in re.findall(r"[\w:]+", head) if word in program.rules]
        type = program.match_classes.get(match_class) if match_class else rules[-1].match_type if rules else None
        return [(name, "filter") for name in available(type, program)]

    def _members(self, owner: str) -> Names:
        if owner in self._model.enums:
            return unremarked(self._model.enums[owner].items)
        program, model = self._session.program, self._model
        names = chain(builtin_names(), program.rules, program.sequences, program.routines, model.types, model.enums)
        inner = [name.removeprefix(f"{owner}::") for name in names if name.startswith(f"{owner}::") and "." not in name]
        return unremarked(inner) if inner else self._variables()

    def _type_of(self, element: re.Match[str], text: str) -> Compound | None:
        """The type of an element or variable of the graph, or of a name that the text or a rule before it declares."""
        store, name = self._store, element["variable"]
        if name is None:
            slot = store.names.find(element["name"])
            return store.type_of(slot) if slot else None
        rules = filter(None, map(self._session.program.rules.get, self._before[1:]))
        value = store.variables.get(name)
        types = [
            *map(self._model.types.get, re.findall(rf"\b{name}:(\w+)", text)),
            *(part.type for rule in rules for part in rule.pattern.elements if part.name == name),
            *(map(self._model.types.get, self._before) if name == "this" else ()),
            value and value.type,
            self._model.types.get(name),
        ]
        return next((type for type in types if isinstance(type, Compound)), None)

    def _types(self, is_node: bool | None) -> Names:
        return [
            (name, "node type" if type.is_node else "edge type")
            for name, type in self._model.types.items()
            if is_node in (None, type.is_node)
        ]

    def _actions(self, with_sequences: bool) -> Names:
        program = self._session.program
        actions = program.rules | (program.sequences | self._session.workspace.definitions if with_sequences else {})
        return [(name, f"{_kind(actions[name])} {signature(actions[name])}") for name in sorted(actions)]

    def _variables(self, elements_only: bool = False) -> Names:
        return [
            (name, str(value.type))
            for name, value in self._store.variables.items()
            if not elements_only
            or (isinstance(value.type, ClassType) and self._is_node is None)
            or (isinstance(value.type, ElementType) and self._is_node in (None, value.type.is_node))
        ]

    def _persistent_names(self, opening: str, typed: str) -> Names:
        store, is_bare = self._store, bool(typed) and '"' not in opening
        for slot in islice(_elements(store, self._is_node), _SCANNED_ELEMENTS):
            name = store.names.of(slot)
            if name.lower().startswith(typed.lower()) and (not is_bare or re.fullmatch(r"\$?\w+", name)):
                yield f"{name})" if is_bare else f"@({quoted(name)})", store.type_of(slot).name


def _elements(store: Store, is_node: bool | None) -> Iterator[int]:
    roots = [root for root in (store.model.node, store.model.any_edge) if is_node in (None, root.is_node)]
    return chain.from_iterable(map(store.oldest_first, roots))


def _open_bracket(text: str) -> str:
    """The innermost bracket that is not closed, with the word before it."""
    opened = []
    for bracket in re.findall(r"\w*[({]|[)}]", text):
        if bracket[-1] in "({":
            opened.append(bracket)
        else:
            del opened[-1:]
    return opened[-1] if opened else ""


def _bare(name: str) -> str:
    return name.lstrip("\"'").lower()


def _kind(action: ir.Rule | ir.Definition) -> str:
    return "sequence" if isinstance(action, ir.Definition) else "test" if action.is_test else "rule"


def _attributes(type: Compound | None) -> Names:
    return (
        [(name, str(attribute.type)) for name, attribute in type.attributes.items() if name[0] != "$"] if type else []
    )


def _files(typed: str) -> Offer:
    """The files and folders that begin like `typed`. A name with a space is quoted."""
    quote = typed[:1] if typed[:1] in ("'", '"') else ""
    folder, stem = os.path.split(typed.removeprefix(quote))
    names = []
    with suppress(OSError, ValueError), os.scandir(os.path.expanduser(folder) or ".") as entries:
        for entry in entries:
            if entry.name.startswith(stem) and (stem or not entry.name.startswith(".")):
                path = os.path.join(folder, entry.name) + ("/" if entry.is_dir() else "")
                mark = quote or ('"' if " " in path else "")
                names.append((mark + path + ("" if entry.is_dir() else mark), ""))
    return typed, sorted(names)


def _label(name: str, fit: Fit) -> str:
    """A file is listed without its folder."""
    return re.sub(r".*/(?=.)", "", name.strip("\"'")) if fit.what == "FILE" else name
