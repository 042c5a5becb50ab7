"""Statements that fill templates are read as the parsers read them, and so are their faults."""

import random

import pytest

import grshell
from grshell.formats import templates

NAMES = ["a", "b", "n1", "7", '"a"', '"x y"', r'"q\"r"']
VALUES = [*NAMES, "-2.5", '""', r'"\\"', '"/* no comment */"']
COMMENTS = ["", "", " ", "\n", "/* a */", "// b\n"]


def dot(pick):
    def end():
        return pick([*NAMES, "<<b>c</b>>"]) + pick(["", "", "", ":p", ":p:n", ':"q r"'])

    def statement():
        values = pick(["", f"[w={pick(VALUES)}]", f'["key" = {pick(VALUES)},{pick(COMMENTS)} w={pick(VALUES)}]'])
        edge, braces = f"{end()} -> {end()}", f"a -> {{ b, {pick(['n1', 'a'])} }}"
        return pick(
            [
                end() + values,
                *[edge + values] * 4,
                f"{edge} -> {end()}",
                braces,
                f"subgraph s {{ {edge} }}",
                "edge[w=1]",
            ]
        )

    body = "".join(statement() + pick([";", "\n"]) + pick(COMMENTS) for _ in range(30))
    return f"{pick(['', 'strict '])}digraph {{ {body} {body.replace('n1', 'b').replace('x y', '')} }}"


def vcg(pick):
    def statement():
        node = f"node: {{ title: {pick(NAMES)} {pick(COMMENTS)} w: {pick(VALUES)} {pick(['', 'loc: { x: 1 }'])} }}"
        edge = f"{pick(['edge', 'backedge'])}: {{ targetname: {pick(NAMES)} sourcename: {pick(NAMES)} }}"
        return pick([node, node, edge, edge, f"graph: {{ {node} {edge} }}", f"edge.w: {pick(VALUES)} "])

    return f"graph: {{ {''.join(statement() + pick(COMMENTS) for _ in range(60))} }}"


def gxl(pick):
    def inside():
        text = pick(["", "x", "&lt;&#233;]]", "<![CDATA[<]]>", "a<!-- b -->c"])
        value = pick([f"<string>{text}</string>", f"<int>{pick(['1', ' 2', ''])}</int>", "<enum/>", "<seq/>", text])
        return pick(["", f"<type href='#{pick('TU')}'/>"]) + f'<attr name="{pick("ab")}">{value}</attr>'

    def element(n):
        edge = f"""<edge to="n0" from='n{pick([0, n])}'{pick(["", ' isdirected="0"'])}>{inside()}</edge>"""
        inner = pick(["", "", "", f'<graph id="g{n}"><node id="n0"/>{edge}</graph>'])
        return f'<node id="n{n}">{inside()}{inner}</node>' + pick(["", "\n", '<!-- <node id="x"/> -->']) + edge

    return f"<gxl><graph>{''.join(map(element, range(30)))}</graph></gxl>"


def g73(pick):
    def end():
        return pick(["a", "b", "c d", 'e "comment" f', "g"]) + pick(["", "", "(1)", " (x y)"])

    arcs = (pick([f"{end()} : {end()}", f"({end()}, {end()}) : {end()}", f"{end()}:({end()})"]) for _ in range(60))
    return f"graph g; vertices v = {', '.join(end() for _ in range(20))}; arcs r = {', '.join(arcs)}; fini"


@pytest.mark.parametrize("make", [dot, vcg, gxl, g73])
def test_templates_change_nothing(load, monkeypatch, make):
    def result(text, sampling):
        monkeypatch.setattr(templates, "_SAMPLING", sampling)
        try:
            found = load(f"g.{make.__name__}", text)
        except grshell.Error as error:
            return str(error)
        return found.nodes, found.edges, found.types, found.notes

    def runs(self, at, usual=templates.Templates.runs):
        for run in usual(self, at):
            taken.extend(run[2])
            yield run

    rng, taken = random.Random(1), []
    monkeypatch.setattr(templates, "_PATIENCE", 0.2)
    monkeypatch.setattr(templates.Templates, "runs", runs)
    for _ in range(3):
        text = make(rng.choice)
        assert not isinstance(result(text, 10**9), str)
        cuts = [rng.randrange(len(text) // 2, len(text)) for _ in range(3)]
        for each in (text, *(text[:at] + rng.choice('"<&,:-} ') + text[at + 1 :] for at in cuts)):
            assert result(each, 1) == result(each, 10**9)
    assert len(taken) > 50


GXL = '<gxl><graph><node id="a"/>{}</graph></gxl>'
G73 = "parameters vm = 9, am = 999; graph g; vertices 1 = ; arcs 1 = {} 1 : 1; fini"


@pytest.mark.parametrize(
    ("extension", "frame", "line", "good", "column", "message"),
    [
        ("gxl", GXL, '<node><attr name="n"><int>{}</int></attr></node>', 1, 1, "'x' is not a value"),
        ("gxl", GXL, ' <edge from="a" to="{}"/>', "a", 2, "there is no node 'x'"),
        ("g73", G73, "1 : {},", 2, 5, "'x' is not numerical"),
        ("vcg", "graph: {{ {} }}", "edge: {{ source: a target: a n: {} }}", 1, 7, "'x' is not a value"),
        ("dot", "digraph {{ {} }}", " a -> b [n={}]", 1, 2, "'x' is not a value"),
    ],
)
def test_a_wrong_value_in_a_template_has_its_place(load, extension, frame, line, good, column, message):
    lines = "\n".join(line.format("x" if n == 400 else good) for n in range(500))
    model = "node class N { n: int; } edge class E { n: int; }" if "not a value" in message else None
    with pytest.raises(grshell.Error, match=message) as caught:
        load(f"g.{extension}", frame.format(lines), model)
    assert f":401:{column}" in str(caught.value)
