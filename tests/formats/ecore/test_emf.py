"""Ecore and XMI. The expected model texts, names and orders are those that GrGen.NET 8.1 gives."""

import os
import re

import pytest

import grshell

NS = 'xmlns:xmi="http://www.omg.org/XMI" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
MANY, HOLDS = 'upperBound="-1"', 'upperBound="-1" containment="true"'


def attribute(name, type="EString", more=""):
    type = type if "#" in type else f"ecore:EDataType http://www.eclipse.org/emf/2002/Ecore#//{type}"
    return f'<eStructuralFeatures xsi:type="ecore:EAttribute" name="{name}" eType="{type}" {more}/>\n'


def reference(name, type, more=""):
    return f'<eStructuralFeatures xsi:type="ecore:EReference" name="{name}" eType="{type}" {more}/>\n'


def classifier(name, *body, more="", kind="EClass"):
    return f'<eClassifiers xsi:type="ecore:{kind}" name="{name}" {more}>\n{"".join(body)}</eClassifiers>\n'


def package(prefix, *body):
    head = f'{NS} xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore" nsURI="urn:{prefix}" nsPrefix="{prefix}"'
    return f'<ecore:EPackage {head} name="named">\n{"".join(body)}</ecore:EPackage>\n'


def model(body="", more=""):
    return f'<f:Folder {NS} xmlns:f="urn:fs" xmlns:s="urn:sub" {more}>\n{body}</f:Folder>\n'


FS = package(
    "fs",
    classifier(
        "Item",
        attribute("name", more='iD="true"'),
        attribute("size", "EInt", 'defaultValueLiteral="3"'),
        attribute("tags", more=MANY),
        attribute("marks", "EShort", MANY),
        attribute("mode", "#//Mode"),
        reference("up", "#//Folder", 'eOpposite="#//Folder/items"'),
        reference("sees", "#//Item", f'{MANY} eOpposite="#//Item/seen"'),
        reference("seen", "#//Item", f'{MANY} ordered="false" eOpposite="#//Item/sees"'),
        more='abstract="true"',
    ),
    classifier(
        "Folder", reference("items", "#//Item", f'{HOLDS} eOpposite="#//Item/up"'), more='eSuperTypes="#//Item"'
    ),
    classifier("Mode", '<eLiterals name="read"/><eLiterals name="write" value="4" literal="rw"/>', kind="EEnum"),
    '<eSubpackages name="sub" nsURI="urn:sub" nsPrefix="sub">',
    classifier("File", reference("link", "#//sub/File"), more='eSuperTypes="#//Item"'),
    "</eSubpackages>",
)
FS_MODEL = """// Automatically generated from "fs.ecore"
// Do not change, changes will be lost!

package _fs
{
	abstract node class _Item {
		_name : string;
		_size : int;
		_tags : string;
		_marks : short;
		_mode : _fs::_Mode;
	}

	edge class _Item_up {
		ordering : int;
	}

	edge class _Item_sees {
		ordering : int;
	}

	edge class _Item_seen;

	node class _Folder extends _fs::_Item;

	edge class _Folder_items[containment=true] {
		ordering : int;
	}

	enum _Mode {
		_read,
		_write = 4
	}

	node class _File extends _fs::_Item;

	edge class _File_link {
		ordering : int;
	}

}

"""
TREE = """<items xsi:type="f:Folder" name="a" xmi:id="id1"><items xsi:type="s:File" name="b" mode="rw"/></items>
<items xsi:type="s:File" name="c" size="9"/>
"""


@pytest.fixture
def emf(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fs.ecore").write_text(FS)
    return lambda text, **options: load("m.xmi", text, ecore="fs.ecore", **options)


def links(read, name):
    """Those of one reference, by the `name` of their ends."""
    graph = read.graph
    edges = [edge for edge in graph.edges() if graph.type_of(edge).endswith(f"_{name}")]
    ends = [[graph.attributes(end).get("_name") for end in graph.ends(edge)] for edge in edges]
    return sorted(
        (source, graph.attributes(e).get("ordering"), end) for e, (source, end) in zip(edges, ends, strict=True)
    )


def test_the_model_file_the_names_and_the_order(emf, tmp_path):
    read = emf(model(TREE, 'name="r" sees="c id1"'))
    assert (tmp_path / "fs__ecore.gm").read_text() == FS_MODEL
    assert {name: node["_name"] for name, node in read.nodes.items()} == {"$0": "a", "$1": "r", "$2": "c", "$3": "b"}
    assert links(read, "items") == [("a", 0, "b"), ("r", 0, "a"), ("r", 1, "c")]
    assert links(read, "sees") == [("r", 0, "c"), ("r", 1, "a")]
    assert links(read, "up") == links(read, "seen") == []
    assert (read.nodes["$3"]["_size"], read.nodes["$2"]["_size"]) == (0, 9)
    assert "default value of 'Item.size' is not applied" in read.notes


@pytest.mark.parametrize(
    "address",
    ["//@items.0/@items.0", "#/0/@items.0/@items.0", "b", "#b", "//@items[name='a']/@items[name='b']", "m.xmi#//a/b"],
)
def test_addresses(emf, address):
    assert links(emf(model(TREE, f'name="r" sees="{address} /"')), "sees") == [("r", 0, "b"), ("r", 1, "r")]
    assert links(emf(model(f'<sees href="{address}"/>{TREE}', 'name="r"')), "sees") == [("r", 0, "b")]


def test_a_complete_import(emf):
    read = emf(model(f"<tags>x y</tags><tags/>{TREE}", 'name="r" marks="1 2" sees="c"'), complete=True)
    assert read.nodes["$1"] | {"_mode": 0} == {
        "_name": "r",
        "_size": 3,
        "_tags": ["x y", ""],
        "_marks": [1, 2],
        "_mode": 0,
    }
    assert links(read, "up") == [("a", 0, "r"), ("b", 0, "a"), ("c", 0, "r")]
    assert (links(read, "seen"), read.notes) == ([("c", None, "r")], "")


def test_lists_in_a_plain_import(emf, tmp_path):
    read = emf(model("<tags>x y</tags><tags>z</tags>", 'marks="1 2"'))
    assert "of the list 'Item.marks' only the first value is kept" in read.notes
    read.graph.write("out.xmi")
    assert re.findall("<(?:tags|marks)>(.*)<", (tmp_path / "out.xmi").read_text()) == ["x y", "z", "1"]


def test_references_across_files(emf, tmp_path):
    (tmp_path / "a b").mkdir()
    (tmp_path / "a b/o.xmi").write_text(model(TREE + '<sees href="../m.xmi#/"/>', 'name="o"'))
    uris = ["a%20b/o.xmi#id1", "http://example.invalid/x.xmi#/", "gone.xmi#/", "gone.xmi#/"]
    read = emf(model("".join(f'<sees xsi:type="f:Folder" href="{uri}"/>' for uri in uris), 'name="r"'))
    assert links(read, "sees") == [("o", 0, "r"), ("r", 0, "a"), ("r", 1, ""), ("r", 2, ""), ("r", 3, "")]
    assert "'http://example.invalid/x.xmi' is no local model file" in read.notes
    assert read.graph.write("out.xmi") == []
    assert re.findall('href="(.*?)"', (tmp_path / "out.xmi").read_text())[1:] == uris[1:]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<items xsi:type="s:Fiel"/>', "'s:Fiel' is no class of the metamodel; did you mean 'File'?"),
        ('<items xsi:type="x:File"/>', "no Ecore file has the package 'x'"),
        ("<items/>", "the class 'Item' is abstract"),
        ("<itmes/>", "'Folder' has no attribute or reference 'itmes'; did you mean 'items'?"),
        ('<up xsi:type="s:File"/>', "'Item.up' holds a 'Folder', which a 'File' is not"),
        ('<items xsi:type="s:File" colour="red"/>', "'File' has no attribute or reference 'colour'"),
        ('<items xsi:type="s:File" size="2147483648"/>', "the value '2147483648' of 'Item.size' is no int"),
        ('<items xsi:type="s:File" mode="r"/>', "is no literal of 'Mode'"),
        ('<items xsi:type="s:File" sees="//@items.7"/>', "refers to '//@items.7', but there is no such element"),
        ('<items xsi:type="s:File" sees="//@items.-1"/>', "there is no such element"),
        ('<items xsi:type="s:File" xmi:id="id1"/>', "the id 'id1' is already in use"),
    ],
)
def test_misfits(emf, body, message):
    with pytest.raises(grshell.GraphError, match=f"m.xmi:4:1: .*{re.escape(message)}"):
        emf(model(TREE + body))
    read = emf(model(TREE + body), lenient=True)
    assert message in read.notes and {"a", "b", "c"} < {node["_name"] for node in read.nodes.values()}


def test_a_dropped_element_keeps_its_place_in_paths(emf):
    read = emf(model(f"<items/>{TREE}", 'name="r" sees="//@items.2"'), lenient=True)
    assert links(read, "sees") == [("r", 0, "c")]


def test_metamodels_that_use_each_other(run_script):
    files = {
        "m/a.ecore": package("a", classifier("A"), classifier("A2", more='eSuperTypes="../b.ecore#//B"')),
        "b.ecore": package("b", classifier("B", more='eSuperTypes="m/a.ecore#//A urn:c#//C"')),
        "c.ecore": package("c", classifier("C", attribute("x", "EDate"))),
        "m.xmi": '<a:A2 xmlns:a="urn:a" x="2020-01-01"/>',
    }
    ran = run_script("import m/a.ecore c.ecore m.xmi\nsave graph g.grs\nopen graph g.grs\nexport out.xmi.gz", files)
    assert ran.errors == ""
    ran = run_script('import out.xmi.gz\nshow num nodes _c::_C\nshow @("$0")._x')
    assert ran.errors == "" and '"_c::_C": 1' in ran.out and "2020-01-01" in ran.out


def test_names_that_are_no_identifiers(load, tmp_path):
    body = attribute("a-b"), attribute("a.b"), reference("r", "#//A-1")
    (tmp_path / "o.ecore").write_text(package("o.x", classifier("A-1", *body), classifier("A_1_r")))
    read = load("m.model", '<o.x:A-1 xmlns:o.x="urn:o.x" a-b="1" a.b="2" r="/"/>', ecore=[tmp_path / "o.ecore"])
    assert (read.types, read.nodes["$0"]) == (["_o_x::_A_1", "_o_x::_A_1_r_2"], {"_a_b": "1", "_a_b_2": "2"})
    read.graph.write(tmp_path / "out.xmi")
    assert 'xmi:id="_0" a-b="1" a.b="2" r="_0"/>' in (tmp_path / "out.xmi").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (package("p", classifier("A", more='eSuperTypes="#//A"')), "2:1: error: a class cannot extend itself"),
        (package("p", classifier("A", more='eSuperTypes="gone.ecore#//B"')), "2:1: error: the supertype"),
        (package("p", classifier("A", kind="EThing")), "2:1: error: the xsi:type of 'A' must be"),
        ("<html/>", "1:1: error: this is no Ecore metamodel"),
    ],
)
def test_bad_metamodels(load, text, message):
    with pytest.raises(grshell.FileError, match=f"p.ecore:{message}"):
        load("p.ecore", text)


RULES = """#using "fs__ecore.gm"
#using "own.gm"
rule spoil {
    r:_fs::_Folder -:_fs::_Folder_items-> a:_fs::_Folder -:_fs::_Folder_items-> b:_fs::_File;
    modify {
        a -:_fs::_Folder_items-> r; b -:_fs::_File_link-> a; b -:_fs::_Item_seen-> r; :Note; r --> a;
        n:_fs::_File -:_fs::_Item_up-> a;
        eval { n._name = "<new>"; }
    }
}"""


def test_export_writes_what_emf_can_hold(run_script, tmp_path):
    files = {"fs.ecore": FS, "m.xmi": model(TREE, 'name="r"'), "R.grg": RULES, "own.gm": "node class Note;"}
    ran = run_script("import fs.ecore m.xmi R.grg\nexec spoil\nexport out.xmi", files)
    for words in ("type 'Note' have no Ecore class", "type 'Edge' are no", "a cycle", "'File.link' whose ends"):
        assert words in ran.errors
    assert (tmp_path / "out.xmi").read_text().split('xmi:id="_0" ')[1] == (
        'name="r" size="0" sees="_2">\n'
        '  <items xsi:type="fs:Folder" name="a" size="0">\n'
        '    <items xsi:type="sub:File" xmi:id="_2" name="b" size="0" mode="rw" seen="_0"/>\n'
        '    <items xsi:type="sub:File" name="&lt;new&gt;" size="0"/>\n'
        "  </items>\n"
        '  <items xsi:type="sub:File" name="c" size="9"/>\n'
        "</fs:Folder>\n"
    )


def test_export_without_the_ecore_file(emf, load, tmp_path):
    graph = emf(model(TREE, 'name="r" sees="c"')).graph
    os.remove("fs.ecore")
    assert "has no Ecore file" in graph.write("out.xmi")[0]
    assert '<items xsi:type="fs:Folder" name="a"' in (tmp_path / "out.xmi").read_text()
    assert links(load("out.xmi", model=grshell.load_model("fs__ecore.gm")), "sees") == [("r", 0, "c")]
    with pytest.raises(grshell.FileError, match="XMI needs a model that was generated from an Ecore file"):
        grshell.Graph().write("out.xmi")


def test_an_edited_model_file_is_never_replaced(emf, tmp_path):
    gm, edited = tmp_path / "fs__ecore.gm", FS_MODEL.replace("_size : int", "_size : double")
    gm.write_text(edited)
    os.utime("fs.ecore", (1, 1))
    assert emf(model(more='size="0.5"')).nodes["$0"]["_size"] == 0.5
    os.utime(gm, (0, 0))
    assert grshell.load_model("fs.ecore").attributes("_fs::_File")["_size"] == "double"
    (tmp_path / "fs.ecore").write_text((tmp_path / "fs.ecore").read_text().replace('"size"', '"bytes"'))
    with pytest.raises(grshell.FileError, match="edited since"):
        grshell.load_model("fs.ecore")
    assert gm.read_text() == edited


@pytest.mark.parametrize("is_known", [True, False])
def test_an_unedited_model_file_follows_its_ecore_file(emf, tmp_path, monkeypatch, is_known):
    grshell.load_model("fs.ecore")
    if not is_known:
        monkeypatch.setenv("GRSHELL_CACHE", str(tmp_path / "other"))
    (tmp_path / "fs.ecore").write_text((tmp_path / "fs.ecore").read_text().replace('"size"', '"bytes"'))
    assert "_bytes" in grshell.load_model("fs.ecore").attributes("_fs::_File")


def test_the_metamodel_outlasts_a_database(emf, tmp_path):
    with emf(model('<items xsi:type="f:Folder" name="a"/>')).graph as graph:
        graph.write("before.xmi")
        graph.persist("g.db")
    for _ in range(2):
        with grshell.Graph(persist="g.db") as graph:
            assert graph.write("after.xmi") == []
    assert (tmp_path / "after.xmi").read_text() == (tmp_path / "before.xmi").read_text()


def test_deep_nesting(emf):
    read = emf(model('<items xsi:type="f:Folder">' * 3000 + "</items>" * 3000))
    read.graph.write("m.xmi")
    assert emf(None).graph.number_of_edges() == 3000
