"""What a rewrite is going to do, from its statements, and what it did, from the undo log."""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir, runtime
from grshell.engine import Engine, RawMatch
from grshell.graph.changes import Change
from grshell.graph.store import Store
from grshell.ir.analysis import used_subpatterns, variables_in
from grshell.ir.effects import is_total, own_effects, with_callees
from grshell.model import Attribute, Boxed, ElementType
from grshell.shell.debug_events import Effect
from grshell.shell.text.descriptions import bound_slots, described, graphlet, own_slots

_Slots = dict[str, int]


def planned(match: RawMatch, engine: Engine) -> list[Effect]:
    """The effects that a match's rewrite will have, without the unforeseeable ones of procedures and `exec`."""
    effects: list[Effect] = []
    store, queue = engine.store, [(match, _Slots())]
    for part, outer in queue:
        slots = outer | own_slots(part, store)
        for statement, is_certain in _reached(part.pattern.rewrite or [], slots, engine):
            remark = "" if is_certain else " (conditionally)"
            effects += [one._replace(text=one.text + remark) for one in _plan(statement, part, slots, store)]
            if isinstance(statement, ir.RewriteUsage):
                queue += [(inner, {}) for inner in part.nested.get(statement.usage.name, ())]
            elif isinstance(statement, ir.RewriteNested):
                named = statement.nested if isinstance(statement.nested, ir.Alternative) else statement.nested.pattern
                queue += [(inner, slots) for inner in part.nested.get(named.name, ())]
    return list({effect if effect.slot else number: effect for number, effect in enumerate(effects)}.values())


def _reached(statements: list[ir.Statement], slots: _Slots, engine: Engine) -> Iterator[tuple[ir.Node, bool]]:
    """Yield the statements that may run, and whether each is sure to. A condition on types alone is decided at once."""
    for statement in statements:
        if isinstance(statement, ir.If) and _is_about_types(statement.condition, slots):
            known = {v: engine.store.reference(slots[v.name]) for v in variables_in(statement.condition)}
            value = engine.evaluate(statement.condition, known)
            yield from _reached(statement.then if value and value.value else statement.otherwise, slots, engine)
        elif not isinstance(statement, ir.Exec):
            yield from ((node, node is statement) for node in ir.walk(statement))


def _is_about_types(condition: ir.Expression, slots: _Slots) -> bool:
    is_known = all(isinstance(v, ir.Element) and v.name in slots for v in variables_in(condition))
    return is_known and is_total(condition) and not any(isinstance(node, ir.Member) for node in ir.walk(condition))


def _plan(node: ir.Node, match: RawMatch, slots: _Slots, store: Store) -> Iterator[Effect]:
    def slot_of(expression: ir.Expression | None) -> int:
        return slots.get(expression.variable.name, 0) if isinstance(expression, ir.Read) else 0

    def name(expression: ir.Expression | None) -> str:
        if slot := slot_of(expression):
            return store.names.of(slot)
        return _written(expression.variable) if isinstance(expression, ir.Read) else "…"

    match node:
        case ir.Create(element, source, target, like):
            type = store.type_of(slot_of(like)) if slot_of(like) else element.type
            own = _declared(element, type)
            arrow = f"{name(source)} -{own}-{'' if type.kind == 'undirected' else '>'} {name(target)}"
            yield Effect("created", 0, own if type.is_node else arrow)
        case ir.CreateUsage(subpattern):
            yield Effect("created", 0, f"the elements of the subpattern '{subpattern.name}'")
        case ir.Retype(element, old, like):
            type = store.type_of(slot_of(like)) if slot_of(like) else element.type
            yield Effect(
                "retyped", slot_of(old), f"{name(old)} to {type if element.name in slots else _declared(element, type)}"
            )
        case ir.Delete(gone) if slot_of(gone):
            yield from _deletion(slot_of(gone), store)
        case ir.DeleteUsage(usage):
            for inner in match.nested.get(usage.name, ()):
                passed = {store.live_slot(v.value) for n, v in inner.bindings.items() if _is_parameter(n, usage)}
                for _, slot in bound_slots(inner, store):
                    yield from () if slot in passed else _deletion(slot, store)
        case ir.Merge(into, other):
            yield Effect("deleted", slot_of(other), f"{name(other)}, merged into {name(into)}")
        case ir.Redirect(edge, end, to):
            yield Effect("redirected", slot_of(edge), f"the {end} of {name(edge)} to {name(to)}")
        case ir.Assign(ir.Member(owner=owner, attribute=attribute)) | ir.Do(
            ir.Call(arguments=[ir.Member(owner=owner, attribute=attribute), *_])
        ) if isinstance(node, ir.Assign) or _changes_container(node):
            slot = slot_of(owner)
            now = f", now {_value(store.get(slot, attribute), attribute, store)}" if slot else ""
            yield Effect("assigned", slot, f"{name(owner)}.{attribute.name}{now}")


def _is_parameter(name: str, usage: ir.Usage) -> bool:
    return any(p.name == name and isinstance(p, ir.Element) for p in usage.subpattern.parameters)


def _changes_container(statement: ir.Node) -> bool:
    return isinstance(statement, ir.Do) and own_effects(statement.call).writes == "container"


def _declared(element: ir.Element, type: ElementType) -> str:
    return f"{'' if element.name.startswith('$') else element.name}:{type}"


def _written(variable: ir.Variable) -> str:
    return f":{variable.type}" if variable.name.startswith("$") else variable.name


def _deletion(slot: int, store: Store) -> Iterator[Effect]:
    edges = store.outgoing(slot) + store.incoming(slot) if store.type_of(slot).is_node else []
    return (Effect("deleted", gone, graphlet(store, gone)) for gone in (*edges, slot))


def _value(value: object, attribute: Attribute, store: Store) -> str:
    return described(Boxed(attribute.type, value), store)


def done(changes: list[Change], store: Store) -> list[Effect]:
    """Describe changes. The savepoint must still be open, so that deleted elements can be read."""
    effects: dict[object, Effect] = {}
    created = {change.slot for change in changes if change.kind == "created"}
    for number, (kind, slot, old, attribute, old_type) in enumerate(changes):
        name = store.names.of(slot)
        if kind in ("created", "deleted", "renamed"):
            effects[number] = Effect(kind, slot, graphlet(store, slot))
        elif kind == "retyped":
            effects[number] = Effect(kind, slot, f"{name} from {store.types[old_type]} to {store.type_of(slot)}")
        elif attribute is None:
            effects[number] = Effect("redirected", slot, f"{graphlet(store, slot)}, away from {store.names.of(old)}")
        elif attribute.name in store.type_of(slot).attributes:
            before = "" if slot in created else f", was {_value(old, attribute, store)}"
            now = _value(store.get(slot, attribute), attribute, store)
            effects.setdefault((slot, attribute), Effect("assigned", slot, f"{name}.{attribute.name} = {now}{before}"))
    return list(effects.values())


def steers_transactions(root: ir.Rule | ir.Compute) -> bool:
    """Whether code can call a procedure of `Transaction::`. The debugger must open no savepoint around such code."""
    nodes = with_callees([root, used_subpatterns(root.pattern) if isinstance(root, ir.Rule) else []])
    names = [node.name for node in nodes if isinstance(node, ir.DynamicCall)]
    effects = [*map(own_effects, nodes), *(each for name in names for each in runtime.effects_named(name))]
    return any(each.writes == "transactions" for each in effects)
