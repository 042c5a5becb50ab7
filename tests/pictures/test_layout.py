"""The page's layouts, in headless Chromium."""

from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_trees_layers_and_meshes_look_like_what_they_are(page):
    page.add_script_tag(path=ROOT / "grshell" / "pictures" / "page" / "layout.js")

    def places(count, links):
        return page.evaluate("([n, l]) => layOut(Array(n).fill([16, 16]), l, 'organic', 30, 1.5)", [count, links])

    tree = places(63, [[(n - 1) // 2, n] for n in range(1, 63)])
    assert [round(y / (tree[1][1] - tree[0][1])) for _, y in tree] == [(n + 1).bit_length() - 1 for n in range(63)]
    layers = places(20, [[a, b] for a in range(15) for b in range(20) if b // 5 == a // 5 + 1])
    assert [sorted({y for _, y in layers}).index(y) for _, y in layers] == [n // 5 for n in range(20)]
    links = [[n, n + 1] for n in range(600) if n % 30 < 29] + [[n, n + 30] for n in range(570)]
    mesh = [complex(*place) for place in places(600, links)]
    steps = [mesh[a] - mesh[b] for a, b in links]
    assert max(map(abs, steps)) < 2 * min(map(abs, steps))
    assert all(min(abs(step.real), abs(step.imag)) < 0.4 * abs(step) for step in steps)


def test_groups_do_not_overlap_and_cycles_get_layers(page):
    page.add_script_tag(path=ROOT / "grshell" / "pictures" / "page" / "layout.js")
    links, parents = [[2, 3], [3, 4], [4, 2], [4, 5], [5, 6]], [-1, -1, 0, 0, 0, 1, 1]
    script = (
        "([l, p, kind]) => layOutGroups(p.map(() => [40, 20]), l, p.map((n) => n < 0 ? undefined : n), kind, 50, 1)"
    )
    for kind in ("organic", "tree", "circular", "hierarchic"):
        places = page.evaluate(script, [links, parents, kind])
        spans = [[sorted(place[axis] for place in group) for group in (places[2:5], places[5:])] for axis in (0, 1)]
        assert any(one[-1] + 60 < other[0] or other[-1] + 60 < one[0] for one, other in spans), kind
    rows = [y for _, y in places[2:]]
    assert rows == sorted(set(rows))
