from xml.etree import ElementTree

import grshell


def test_the_picture_is_xml_with_a_shape_for_each_element():
    graph = grshell.Graph()
    a, b = graph.add_node("Node", "<a&>"), graph.add_node()
    for source, target in ((a, b), (a, b), (b, b)):
        graph.add_edge(source, target)
    picture = ElementTree.fromstring(graph._repr_svg_())
    assert len({path.get("d") for path in picture.findall("{*}path")}) == 3
    assert "<a&>:Node" in [text.text for text in picture.findall("{*}text")]
