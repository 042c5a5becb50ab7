"""The methods and operators of sets, maps, arrays and deques."""

from __future__ import annotations

from itertools import product

from grshell.model import (
    BOOLEAN,
    INTEGERS,
    REALS,
    ClassType,
    ContainerType,
    ElementType,
    EnumType,
    ExternalType,
    Type,
    plain,
)
from grshell.runtime.builtins.scalars import CONTAINERS, EXTREMES, WRAPPED
from grshell.runtime.conversions import is_ordered
from grshell.runtime.effects import (
    MUTATION,
    PARTIAL,
    QUERY,
    TOTAL,
    UNREPEATABLE,
    Effects,
    reading,
)
from grshell.runtime.table import Bindings, Table, alike


def declare_containers(table: Table) -> None:
    add = table.add
    for container in CONTAINERS:
        add(".size", f"{container} -> int", "len({0})", TOTAL)
        add(".empty", f"{container} -> boolean", "len({0}) == 0", TOTAL)
        add(".clear", container, "{0}.clear()", MUTATION)
        add(
            "in",
            f"K, {container} -> boolean",
            "{0} in {1}",
            TOTAL,
            where=lambda b: _is_comparable(plain(b["K"]), plain(b["T"])),
        )
        add("in", f"string, {container.replace('T', 'string')} -> boolean", "{0} in {1}", TOTAL)
        add("in", f"null!, {container} -> boolean", "0 in {1}", TOTAL, where=lambda b: isinstance(b["T"], ElementType))
        add("in", f"null!, {container} -> boolean", "None in {1}", TOTAL, where=lambda b: b["T"].zero() is None)
        add("copy", f"{container} -> {container}", "deep_copy({0}, {0.type})", UNREPEATABLE, _has_objects)
        for name in ("copy", "clone"):
            add(name, f"{container} -> {container}", "{0}.copy()", TOTAL)
        add(".asArray", f"{container} -> array<T>", "list({0})", TOTAL, where=lambda b: "V" not in b)
    for keyed in CONTAINERS[:2]:
        add(".peek", f"{keyed}, int -> T", "key_at({0}, {1})", PARTIAL)
        add(".rem", f"{keyed}, T~", "remove_entry({0}, {1})", MUTATION)
        add("|", f"{keyed}, {keyed} -> {keyed}", "{0} | {1}", TOTAL)
        add("&", f"{keyed}, {keyed} -> {keyed}", "intersection({0}, {1})", TOTAL)
        add("|=", f"{keyed}, {keyed} -> boolean", "unite({0}, {1})", MUTATION)
        add("&=", f"{keyed}, {keyed} -> boolean", "retain({0}, {1}, True)", MUTATION)
        for other in dict.fromkeys((keyed, "set<T>")):
            add("\\", f"{keyed}, {other} -> {keyed}", "difference({0}, {1})", TOTAL)
            add("\\=", f"{keyed}, {other} -> boolean", "retain({0}, {1}, False)", MUTATION)
    add(".add", "set<T>, T", "dict_put({0}, {1}, None)", MUTATION)
    add(".addAll", "set<T>, set<T>", "{0}.update({1})", MUTATION)
    for name in (".add", "[]="):
        add(name, "map<T,V>, T, V", "dict_put({0}, {1}, {2})", MUTATION)
    for key in ("T~", "T"):
        add("[]", f"map<T,V>, {key} -> V", "value_for({0}, {1})", PARTIAL)
    add(".domain", "map<T,V> -> set<T>", "dict.fromkeys({0})", TOTAL)
    add(".range", "map<T,V> -> set<V>", "dict.fromkeys({0}.values())", TOTAL)
    add(".asArray", "map<int,V> -> array<V>", "map_as_array({0}, {0.type}.value.zero())", PARTIAL)
    for storage in ("int", "float"):

        def is_stored_so(bindings: Bindings, storage: str = storage) -> bool:
            return bindings["T"].storage == storage and bindings["T"] is not BOOLEAN

        add("[]", "array<T>, int -> T", f"{storage}_at({{0}}, {{1}})", PARTIAL, where=is_stored_so)
        add("[]=", "array<T>, int, T", f"set_{storage}_at({{0}}, {{1}}, {{2}})", MUTATION, is_stored_so)
    for kind in ("array", "deque"):
        row, is_array = f"{kind}<T>", kind == "array"
        for name in ("[]", ".peek"):
            add(name, f"{row}, int -> T", "item_at({0}, {1})" if is_array else "deque_item({0}, {1})", PARTIAL)
        add(".peek", f"{row} -> T", "last_item({0})" if is_array else "deque_item({0}, 0)", PARTIAL)
        add("[]=", f"{row}, int, T", "set_item_at({0}, {1}, {2})", MUTATION)
        add(".add", f"{row}, T", "list_append({0}, {1})" if is_array else "DEQUE_APPEND({0}, {1})", MUTATION)
        add(".add", f"{row}, T, int", "insert_item({0}, {1}, {2})", MUTATION)
        add(".addAll", f"{row}, {row}", "append_all({0}, {1})", MUTATION)
        add(".rem", row, "remove_last({0})" if is_array else "remove_first({0})", MUTATION)
        add(".rem", f"{row}, int", "remove_item({0}, {1})", MUTATION)
        add("+", f"{row}, {row} -> {row}", "{0} + {1}", TOTAL)
        add("+=", f"{row}, {row} -> boolean", "append_all({0}, {1})", MUTATION)
        add(f".sub{kind}", f"{row}, int, int -> {row}", "part_of({0}, {1}, {2})", PARTIAL)
        add(".asSet", f"{row} -> set<T>", "dict.fromkeys({0})", TOTAL)
        _declare_searches(table, "", f"{row}, T!", "{0}", reading("fixed", "never"))


def _is_comparable(value: Type, item: Type) -> bool:
    """Whether Python's `==` on the two types' values agrees with the language's, so that `in` needs no conversion."""
    widens = item in (*INTEGERS, *REALS) and (
        value in INTEGERS or isinstance(value, EnumType) or value.storage == item.storage == "float"
    )
    return value == item or widens or alike(value, item)


def _declare_searches(table: Table, suffix: str, parameters: str, keys: str, effects: Effects) -> None:
    for name, function, start in ((".indexOf", "index_of", "0"), (".lastIndexOf", "last_index_of", "0x7FFFFFFF")):
        table.add(name + suffix, f"{parameters} -> int", f"{function}({keys}, {{1}}, {start})", effects)
        table.add(name + suffix, f"{parameters}, int -> int", f"{function}({keys}, {{1}}, {{2}})", effects)


def declare_arrays(table: Table) -> None:
    add = table.add
    add(".reverse", "array<T> -> array<T>", "{0}[::-1]", TOTAL)
    add(".shuffle", "array<T> -> array<T>", "shuffled({0})", UNREPEATABLE)
    add(".asDeque", "array<T> -> deque<T>", "deque({0})", TOTAL)
    add(".asMap", "array<T> -> map<int,T>", "dict(enumerate({0}))", TOTAL)
    add(".asString", "array<string>, string! -> string", "join_texts({0}, {1})", TOTAL)
    extracted = "$KEYS({0})"
    add(".extract<>", "array<T> -> array<S>", "$VALUES({0})", QUERY)
    _declare_searches(table, "By<>", "array<T>, S~", extracted, QUERY)
    for by, key, keys, variable in (("", "list", "{0}", "T"), ("By<>", "$KEYS", extracted, "S")):
        effects = QUERY if by else reading("fixed", "may")

        def ordered(bindings: Bindings, variable: str = variable) -> bool:
            return is_ordered(plain(bindings[variable]))

        def single(bindings: Bindings, variable: str = variable) -> bool:
            return not isinstance(bindings[variable], ContainerType)

        add(
            f".indexOfOrdered{by}", f"array<T>, {variable} -> int", f"ordered_index_of({keys}, {{1}})", effects, ordered
        )
        for way in ("Ascending", "Descending"):
            add(
                f".order{way}{by}",
                "array<T> -> array<T>",
                f"ordered({{0}}, {key}, {way == 'Descending'})",
                effects,
                ordered,
            )
        add(f".group{by}", "array<T> -> array<T>", f"grouped({{0}}, {key}, False)", effects, single)
        add(f".keepOneForEach{by[2:]}", "array<T> -> array<T>", f"grouped({{0}}, {key}, True)", effects, single)


def declare_accumulations(table: Table) -> None:
    add = table.add
    for type in EXTREMES:
        array, wide = f"array<{type}>", {"byte": "int", "short": "int"}.get(type, type)
        for name in ("sum", "prod"):
            total = f"{'real' if wide in ('float', 'double') else 'wrapped'}_total({{0}}, {name == 'prod'})"
            add(f".{name}", f"{array} -> {wide}", WRAPPED[wide].format(total), PARTIAL)
        for container, (name, empty) in product(
            (array, f"set<{type}>"), zip(("max", "min"), EXTREMES[wide], strict=True)
        ):
            add(f".{name}", f"{container} -> {wide}", f"{name}({{0}}, default={empty!r})", PARTIAL)
        for name, code in {
            **{"avg": "mean({0})", "med": "median({0})", "medUnordered": "median(sorted({0}))"},
            **{"var": "variance({0})", "dev": "square_root(variance({0}))"},
        }.items():
            add(f".{name}", f"{array} -> double", code, PARTIAL)
    add(".and", "array<boolean> -> boolean", "all({0})", TOTAL)
    add(".or", "array<boolean> -> boolean", "any({0})", TOTAL)


def _has_objects(bindings: Bindings) -> bool:
    return any(isinstance(type, ClassType | ExternalType) for type in bindings.values())
