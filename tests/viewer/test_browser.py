"""The view in headless Chromium, beside a shell on a terminal."""

import os
import shutil
import sys
from pathlib import Path

import pexpect
import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
MACHINE = (
    (ROOT / "scripts" / "epsilon.grs").read_text(encoding="utf-8").partition("\nexec")[0].replace("../", f"{ROOT}/")
)

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the browser tests need Chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert not errors


@pytest.fixture
def watch(page, tmp_path):
    """Run a script that opens the view, stay at the prompt, and load the page."""
    shells = []

    def start(script):
        (tmp_path / "s.grs").write_text(script, encoding="utf-8")
        environment = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")}
        environment |= {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", "XDG_STATE_HOME": str(tmp_path)}
        shell = pexpect.spawn(
            sys.executable,
            ["-m", "grshell", "-i", "s.grs"],
            cwd=tmp_path,
            env=environment,
            encoding="utf-8",
            timeout=60,
        )
        shells.append(shell)
        shell.expect(r"(http://\S+)\s")
        page.goto(shell.match[1])
        return shell

    yield start
    for shell in shells:
        shell.close(force=True)


def until(page, condition):
    """The page's policy forbids `eval`, which Playwright's own waiting needs."""
    for _ in range(400):
        if page.evaluate(f"() => Boolean({condition})"):
            return
        page.wait_for_timeout(50)
    raise AssertionError(f"{condition} never held")


def drawn(page, selector, field="name"):
    return sorted(page.evaluate("([s, f]) => cy.$(s).map((e) => e.data(f))", [selector, field]))


def middle(page, element):
    """Where on the page the element is that an expression gives."""
    offset = "e.cy().container().getBoundingClientRect()"
    return page.evaluate(
        f"() => {{ const e = {element}, p = e.renderedPosition(), o = {offset}; return [p.x + o.left, p.y + o.top]; }}"
    )


def connect(page, source, target):
    page.mouse.move(*middle(page, source), steps=2)
    page.locator(".handle:visible").hover()
    page.mouse.down()
    page.mouse.move(*middle(page, target), steps=2)
    page.mouse.up()


def press(page, key, phase):
    version = page.evaluate("state.version")
    page.get_by_role("button", name=dict(page.evaluate("state.stop.actions"))[key], exact=True).click()
    until(page, f"state.version > {version} && (state.stop?.phase ?? null) === {phase}")


def test_stepping_through_the_state_machine(page, watch):
    shell = watch(f"{MACHINE}\nshow graph\ndebug exec shortcut* & dropEpsilon*")
    until(page, "state.stop")
    places = "() => cy.nodes().map((n) => [n.id(), n.position()])"
    before = page.evaluate(places)
    assert page.inner_text("mark") == "shortcut" and len(drawn(page, "edge")) == 5

    press(page, "d", "'match'")
    assert drawn(page, "node[mark = 'matched']") == ["first", "second", "third"]
    assert drawn(page, "node[role]", "role") == ["‹a›", "‹b›", "‹c›"]
    press(page, "d", "'plan'")
    press(page, "d", "'call'")
    assert drawn(page, "[mark = 'created']", "type") == ["epsilon"] and len(drawn(page, "edge")) == 6
    assert page.evaluate(places) == before

    press(page, "p", "'call'")
    assert len(drawn(page, "edge")) == 5
    press(page, "o", "'call'")
    for phase in ("'match'", "'plan'"):
        press(page, "d", phase)
    assert drawn(page, "[mark = 'deleted']", "type") == ["epsilon"]
    press(page, "r", "null")
    assert drawn(page, "edge", "type") == ["read"] * 3
    page.goto("about:blank")
    shell.sendline("show num edges")
    shell.expect('"AEdge": 3')


def test_a_large_graph_shows_a_part_that_can_be_searched_and_expanded(page, watch):
    watch(f'new graph "{ROOT}/rules/Fractals.grg"\nexec triangle & [divide][8]\nshow graph')
    until(page, "state.partial")
    assert "Only a neighbourhood" in page.inner_text("#note")
    page.fill("#search", "$0")
    page.press("#search", "Enter")
    until(page, "state.marks.length")
    count = page.evaluate("picture.nodes.length")
    assert drawn(page, "[mark = 'found']") == ["$0"] and count <= 120
    page.evaluate("() => { select(picture.nodes.find((node) => node.more).id).emit('tap'); }")
    until(page, f"picture.nodes.length > {count}")


def test_rules_and_models_are_drawn(page, watch):
    shell = watch(f"{MACHINE}\nshow rule shortcut")
    until(page, "cy.nodes().length")
    assert drawn(page, ":parent") == ["after", "before"] and len(drawn(page, "edge")) == 6
    shell.sendline("show model")
    until(page, "state.title.startsWith('model')")
    assert {"State", "transition", "read"} <= set(drawn(page, "node"))


def test_a_saved_page_shows_groups_and_keeps_text_as_text(page, run_script, tmp_path):
    text = "</script><img src=x onerror=alert(1)>"
    script = f'new graph m\nnew b:Box\nnew t:Thing($="{text}", s="{text}")\nnew t --> b\n'
    script += "dump add node Box group\ndump graph g.html"
    assert not run_script(script, {"m.gm": "node class Box; node class Thing { s: string; }"}).errors
    page.goto((tmp_path / "g.html").as_uri())
    assert drawn(page, ":child") == [text]
    page.evaluate("() => { cy.nodes(':child').emit('tap'); }")
    assert f"s = {text}" in page.inner_text("#details") and page.locator("img").count() == 0
    for layout in ("hierarchic", "circular", "tree"):
        page.select_option("#layout", layout)
    with page.expect_download() as download:
        page.click("#save")
    assert Path(download.value.path()).read_bytes().startswith(b"\x89PNG")


def test_editing_a_graph_and_making_a_rule_from_it(page, watch, tmp_path):
    (tmp_path / "m.gm").write_text("node class Town { people: int; } edge class road;")
    (tmp_path / "r.grg").write_text('#using "m.gm" // stays\n')
    shell = watch("new graph r.grg\nnew :Town($=Ayr, people=5)\nedit graph")
    until(page, "state.editor")
    shell.send("show num ed")
    page.mouse.dblclick(200, 200)
    until(page, "document.querySelector('input.value')")
    page.fill("input.value", "many")
    until(page, "byId('details').innerText.includes(`not a value of type 'int'`)")
    page.fill("input.value", "7")
    until(page, "!byId('details').innerText.includes('not a value')")
    page.press("input.value", "Enter")
    shell.expect_exact('editor> @("$0").people = 7')
    connect(page, "cy.$('[name = \"Ayr\"]')", "cy.$('[name = \"$0\"]')")
    until(page, "cy.edges(':selected').length")
    shell.sendline("ges")  # what was half typed is still there
    shell.expect('"AEdge": 1')

    page.click("#example")
    until(page, "draft.matches?.length === 1")
    connect(page, "sides[1].$id('b')", "sides[1].$id('a')")
    page.click("#add-negative")
    connect(page, "sides[0].$id('b')", "sides[0].$id('a')")
    page.get_by_label("Assignments").fill("a.people = b.peple")
    until(page, "byId('rule-text').innerText.includes(`did you mean 'people'`)")
    page.get_by_label("Assignments").fill("a.people = b.people")
    until(page, "draft.matches.length === 1")
    page.mouse.click(*middle(page, "cy.nodes()[0]"))
    page.click("#apply")
    until(page, "cy.edges().length === 2 && !draft.matches.length")
    assert " ".join((tmp_path / "r.grg").read_text().split()) == (
        '#using "m.gm" // stays rule rule1 { a:Town -:road-> b:Town; negative { b -:road-> a; } '
        "modify { b -:road-> a; eval { a.people = b.people; } } }"
    )
    shell.sendline("undo")
    until(page, "cy.edges().length === 1 && draft.matches.length === 1")

    page.get_by_role("checkbox", name="people").uncheck()
    assert drawn(page, "node", "caption") == ["$0:Town", "Ayr:Town"]
    page.get_by_role("checkbox", name="road").uncheck()
    assert not drawn(page, "edge")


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
