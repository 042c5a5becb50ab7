"""Indices on expressions as Python (see `graph.kernels.expression_indices`): keeping one current, and walking it.

For tasks that are not done, grouped by `owner` and ordered by `due`, the function that keeps it current is:

    def index__r(index):
        t = first_stale(index)
        while t != 0:
            if not INTS[ROW[t] + 1]:
                put_in_group(index, t, mixed_in(0, hash(OBJECTS[ROW[t]])), INTS[ROW[t] + 2])
            else:
                leave_group(index, t)
            t = next_stale(index)
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.computations.expressions import Expressions, operand
from grshell.codegen.computations.ranges import Walk
from grshell.codegen.module import Module
from grshell.codegen.writer import Function
from grshell.model import BOOLEAN, STRING, Attribute, ElementType, Type
from grshell.plan.seeks import shape_of
from grshell.plan.steps import Bound, Seek


def start_seek(writer: Expressions, seek: Seek) -> Walk:
    element, keys = seek.element, (*seek.keys, *filter(None, [seek.order]))
    read = [*seek.filters, *(key.expression for key in keys)]
    attributes = dict.fromkeys(node.attribute for node in ir.walk(read) if isinstance(node, ir.Member))
    shape = shape_of([element.type, element.excluded, seek.filters, seek.keys, seek.order])
    number = _index_number(writer, shape, element.type, list(attributes))
    index = writer.local("index", f"twin_of({number})")
    update = writer.function(jobs.UpdateIndex(element, seek.filters, seek.keys, seek.order))
    writer.when(f"is_behind({index})", f"{update}({index})")
    root = writer.local("root", f"group_root({index}, {_group(writer, seek.values, [k.type for k in seek.keys])})")

    def limit(bound: Bound | None) -> str:
        if not (bound and seek.order):
            return ""
        return f"{writer.local('key', _word(writer, bound.value, seek.order.type))}, None, {side}, {bound.is_open}"

    side = "LOWER" if seek.descending else "HIGHER"
    start, end = map(limit, (seek.high, seek.low) if seek.descending else (seek.low, seek.high))
    entry = writer.local("entry", f"seek({root}, {start})" if start else f"extreme_entry({root}, 1 - {side})")
    is_over = f"{entry} == 0" + (f" or not is_within_bound({entry}, {end})" if end else "")
    return Walk(is_over, f"ENTRIES[{entry} + ELEMENT]", [f"{entry} = next_entry({entry}, {side})"])


def edge_index(writer: Expressions, edge: ir.Element, source: str, target: str, least: int) -> str:
    """A local with the current index of an edge's type by its known ends, or 0 if one has under `least` edges.

    The code of an end that is not known is "0".
    """
    type, ends = edge.type, (source != "0", target != "0")
    number = _index_number(writer, (type, ends, *edge.excluded), type, [])
    index = writer.local("index", f"twin_of({number}) if have_many_edges({source}, {target}, {least}) else 0")
    update = writer.function(jobs.UpdateIndex(edge, (), (), None, ends))
    writer.when(f"{index} != 0 and is_behind({index})", f"{update}({index})")
    return index


def build_update(module: Module, job: jobs.UpdateIndex) -> Function:
    """It burns no fuel, because when an index is filled differs between runs that must tick alike."""
    writer = Expressions(module, job)
    with writer.define(["index: int"], "None"):
        writer.when("IN_PYTHON and is_long(backlog(index))", "return restart_natively()")
        writer.bind(job.element, "first_stale(index)")
        e = writer.names[job.element]
        with writer.block(f"while {e} != 0"):
            tests = [f"not is_a({e}, {type.id})" for type in job.element.excluded]
            tests += [operand(writer.converted(each, BOOLEAN)) for each in job.filters]
            with writer.block(f"if {' and '.join(tests) or True}"):
                group = _group(writer, [key.expression for key in job.keys], [key.type for key in job.keys])
                if any(job.by_ends):
                    ends = zip((f"SOURCE[{e}]", f"TARGET[{e}]"), job.by_ends, strict=True)
                    group = f"ends_group({', '.join(end if is_key else '0' for end, is_key in ends)})"
                writer.line(f"put_in_group(index, {e}, {group}, {_word(writer, *job.order) if job.order else 0})")
            with writer.block("else"):
                writer.line(f"leave_group(index, {e})")
            writer.line(f"{e} = next_stale(index)")
    return writer.finish()


def _index_number(writer: Expressions, shape: Hashable, type: ElementType, attributes: list[Attribute]) -> int:
    """The module remembers who uses an index, so that a query can release its own."""
    number = writer.module.store.indices.on_expressions(shape, type, attributes)
    writer.module.indices.setdefault(writer.owner, set()).add(number)
    return number


def _group(writer: Expressions, values: Sequence[ir.Expression], types: Sequence[Type]) -> str:
    code = "0"
    for value, type in zip(values, types, strict=True):
        code = f"mixed_in({code}, {_word(writer, value, type)})"
    return code


def _word(writer: Expressions, value: ir.Expression, type: Type) -> str:
    """An integer that equal values share. That of a number is also ordered as the number is."""
    code = writer.converted(value, type)
    return f"int(hash({code}))" if type is STRING else f"{'float_key' if type.storage == 'float' else 'int'}({code})"
