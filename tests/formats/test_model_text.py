"""The model text that files and databases hold means what the user's model meant."""

import sqlite3
from contextlib import closing

import pytest

import grshell
from grshell.formats.model_text import is_containment, model_text, program_of

HIDDEN = """
enum E { x, y } node class N { n: int; } edge class R; class C; external class X;
package P {
    enum E { y, z } node class N extends global::N; edge class R extends global::R; class C; class X;
    node class Node; class Object;
    node class U extends global::N, N {
        a: global::N; b: N; c: set<global::N>; d: map<global::E,global::N>; o: global::C; x: global::X;
        e: global::E = global::E::y; f: E = E::z; g: global::E? = global::E::y; root: global::Node; any: global::Object;
        h: array<global::E> = array<global::E>[global::E::y, global::E::x]; N: string = "a: N, E::y";
        i: map<global::E,global::E> = map<global::E,global::E>{global::E::y -> global::E::x};
    }
    edge class S connect global::N[1] --> N[*], global::Node -- global::N[2:3];
}
"""
MODELS = {
    "hidden names": HIDDEN,
    "order": "package A { node class N; enum E { a } } node class M; enum F { b } package B { enum G { c } class K; "
    "edge class N; } class L; package C { class K; } node class Z;",
    "order across kinds": "node class M; class K; package A { node class N; enum E { a } class K; } enum F { b }",
    "diamond": "node class A { x: int = 1; y: int = x + 1; } node class B extends A; node class C extends A { x = 2; } "
    "node class D extends B, C { x = 1; } node class E extends B, C; node class F extends C, B { x = 0; }",
    "roots": "node class A; node class B extends A, Node; arbitrary edge class W; edge class D extends W; "
    "undirected edge class U extends AEdge; abstract const edge class V extends Edge, D; transient class T; "
    "class K extends Object; class L extends K;",
    "values": r"""enum E { a = -3, b = -3, c = 2147483647 } node class A {
        const b: byte = -128y; s: short = -32768s; i: int = -2147483648; l: long = -9223372036854775808L;
        z: double = -0.0; big: double = 1.7e308; tiny: double = 4.9e-324; inf: double = 1.0 / 0.0;
        ninf: float = -1.0f / 0.0f; nan: double = 0.0 / 0.0; f: float = 0.1f; t: boolean = true;
        text: string = "\"\\\n\t\0 \u2028 😀 // /* #using"; e: E = E::c; zero: E; maybe: int? = 3;
        o: object = (object)5L; p: object = (object)"x"; q: deque<float> = deque<float>[1.5f]; n: A = null;
        m: map<string,boolean> = map<string,boolean>{"a" -> true}; u: set<E> = set<E>{E::b}; g: graph;
    } node class B extends A { maybe = null; z = 0.0; o = null; u = set<E>{}; text = ""; }""",
    "assertions": "node class A; node class B; edge class R connect A[+] <-- B[1:2], A ?--? A[0]; "
    "edge class S extends R connect copy extends, B[3:*] --> B; edge class T[containment=true] extends S;",
    "indices": "package P { node class N { x: int; } edge class R; } node class M extends P::N; index a { M.x } "
    "index b { countIncident(P::N) } index c { countIncoming(M, P::R) } index d { countOutgoing(Node, Edge, M) } "
    "node edge unique; index unique; object class unique; for function[parallelize=2]; external emit class; "
    "external class X; external class Y extends X;",
}


def meaning(model):
    types = [*model.types.values(), *(each for each in model.classes.values() if each.supers)]
    return (
        model.fingerprint(),
        model.switches,
        [(external, external.supers) for external in model.externals.values()],
        [(type, type.const, repr(type.defaults), [a.const for a in type.attributes.values()]) for type in types],
        [(type.assertions, is_containment(type)) for type in model.types.values()],
    )


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_read_back_as_it_was(name):
    model = grshell.parse_model(MODELS[name])._program.model
    text = model_text(model)
    assert meaning(grshell.parse_model(text)._program.model) == meaning(model)
    assert meaning(program_of(text, "file").model) == meaning(model)


def test_a_database_whose_model_lacks_global_opens_whole(tmp_path):
    path, model = tmp_path / "old.db", grshell.parse_model(HIDDEN)
    with grshell.Graph(model, persist=path) as graph:
        graph.add_node("P::U", a=graph.add_node("N", n=7))
    with closing(sqlite3.connect(path)) as sql, sql:
        sql.execute("UPDATE meta SET value = replace(value, 'global::', '') WHERE name = 'model'")
        sql.execute("DELETE FROM meta WHERE name = 'aliases'")
    with grshell.Graph(persist=path) as graph:
        assert meaning(graph._store.model) == meaning(model._program.model)
        assert next(iter(graph.nodes("P::U"))).a.n == 7
