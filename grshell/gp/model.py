"""The one model of all GP programs. Marks and roots are types; the label is an enum with an item for every list."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

from grshell.arrays import extend
from grshell.errors import GraphError
from grshell.gp.kernels import printer, scanner
from grshell.graph.kernels import barrier, columns, elements, rings, touches, unique_ids
from grshell.graph.store import Store
from grshell.model import ElementType, EnumType, Model
from grshell.runtime.kernels import labels
from grshell.subset import Namespace

NODE_MARKS = ("red", "green", "blue", "grey")
EDGE_MARKS = (*NODE_MARKS, "dashed")
ANY_MARK = "any"


class LabelType(EnumType):
    """An item's name is the label as GP spells it, and its value the code that `runtime.kernels.labels` describes."""

    def __init__(self, name: str) -> None:
        super().__init__(name, _Items(self))
        self.table = {column: getattr(labels, column)[:] for column in ("LABEL_CELLS", "LABEL_END", "LABEL_INDEX")}

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("name", "items", "table")}

    def item_name(self, value: int) -> str:
        return self._spelled(value)

    @cached_property
    def kernel(self) -> Namespace:
        """The functions on labels, for use without a graph."""
        namespace = self.namespace({})
        namespace[columns.grow_column] = lambda column, needed: extend(column, needed + needed // 4 + 256)
        return namespace

    @cached_property
    def parsed(self) -> Callable[[str], int | None]:
        """Gives the code of a label's text, or None."""
        return lru_cache(4096)(self._parse)

    @cached_property
    def _spelled(self) -> Callable[[int], str]:
        return lru_cache(4096)(self._spell)

    def namespace(self, given: dict[str, Any]) -> Namespace:
        namespace = Namespace(**self.table, **given)
        namespace.link(columns, touches, unique_ids, barrier, rings, elements, labels, scanner, printer)
        namespace[scanner.misread] = _refuse_label
        return namespace

    def _parse(self, text: str) -> int | None:
        data, cursor = text.encode("utf-8", "replace"), self.kernel[scanner.CURSOR]
        self.kernel[scanner.TEXT][:], cursor[0] = array("B", data + b"\0"), 0
        try:
            code: int = self.kernel[scanner.read_label]()
        except GraphError:
            return None
        return code if cursor[0] == len(data) else None

    def _spell(self, code: int) -> str:
        self.kernel[printer.put_label](code)
        return taken_output(self.kernel)


class _Items(dict[str, int]):
    """The items of the label enum. Iterating gives only `empty`, but any label can be looked up."""

    def __init__(self, type: LabelType) -> None:
        super().__init__(empty=0)
        self._type = type

    def __contains__(self, text: object) -> bool:
        return self.get(text) is not None

    def __missing__(self, text: str) -> int:
        code: int | None = self.get(text)
        if code is None:
            raise KeyError(text)
        return code

    def get(self, text: object, default: Any = None) -> Any:
        code = self._type.parsed(text) if isinstance(text, str) else None
        return default if code is None else code


def _refuse_label(message: str, _: int) -> None:
    raise GraphError(message)


def taken_output(namespace: Namespace) -> str:
    """What `printer` has written since this was last asked."""
    size, namespace[printer.WRITTEN][0] = namespace[printer.WRITTEN][0], 0
    return str(namespace[printer.OUTPUT][:size], "utf-8", "replace")


class GPModel(Model):
    is_gp = True

    def apart(self) -> Model:
        """A copy of the model with its own table of labels, since runs add to that table."""
        twin = new_model()
        label_type(twin).table = {name: column[:] for name, column in label_type(self).table.items()}
        return twin

    def link_kernels(self, namespace: Namespace) -> None:
        namespace.define(**label_type(self).table)
        namespace.link(labels)


def new_model() -> Model:
    """A GP model with a table of labels of its own. All such models have the same fingerprint."""
    model = GPModel("GP")
    label = model.enums["Label"] = LabelType("Label")
    for base in (model.node, model.edge):
        base.add_attribute("label", label)
    root, marked = model.add_type("Root", "node"), model.add_type("Marked", "node")
    marked_root = model.add_type("MarkedRoot", "node", [marked, root])
    for mark in NODE_MARKS:
        plain = model.add_type(mark.title(), "node", [marked])
        model.add_type(f"{mark.title()}Root", "node", [plain, marked_root])
    marked_edge = model.add_type("MarkedEdge", "directed")
    for mark in EDGE_MARKS:
        model.add_type(f"{mark.title()}Edge", "directed", [marked_edge])
    marked.abstract = marked_root.abstract = marked_edge.abstract = True
    return model.seal()


def label_type(model: Model) -> LabelType:
    label = model.enums.get("Label")
    if not isinstance(label, LabelType):
        raise GraphError(f"the model '{model.name}' is not that of GP programs")
    return label


def node_type(model: Model, mark: str, is_root: bool) -> ElementType:
    """`mark` is the empty text for a node without one."""
    return model.types[mark.title() + ("Root" if is_root else "") or "Node"]


def edge_type(model: Model, mark: str) -> ElementType:
    return model.types[f"{mark.title()}Edge"]


def text_kernel(store: Store) -> Namespace:
    """A namespace in which `scanner` and `printer` work on a graph."""
    model, marks = store.model, ("", *EDGE_MARKS)
    shared = {name: store.kernel.globals[name] for name in vars(columns) if not name.startswith("__")}
    namespace = label_type(model).namespace(shared)
    nodes = [node_type(model, mark, is_root).id for mark in ("", *NODE_MARKS) for is_root in (False, True)]
    namespace[scanner.MARK_WORDS].extend(int.from_bytes(mark.encode(), "big") for mark in marks)
    namespace[scanner.NODE_TYPES].extend([*nodes, 0, 0])
    namespace[scanner.EDGE_TYPES].extend(edge_type(model, mark).id for mark in marks)
    return namespace
