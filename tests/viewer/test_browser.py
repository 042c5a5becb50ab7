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


def press(page, key, phase):
    version = page.evaluate("state.version")
    page.wait_for_timeout(150)  # the page hears of a stop just before the terminal listens for keys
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
    watch(f'new graph "{ROOT}/rules/Fractals.grg"\nexec triangle & [divide][7]\nshow graph')
    until(page, "state.partial")
    assert "Only a neighbourhood" in page.inner_text("#note")
    page.fill("#search", "$0")
    page.press("#search", "Enter")
    until(page, "state.marks.length")
    count = len(drawn(page, "node"))
    assert drawn(page, "[mark = 'found']") == ["$0"] and count <= 120
    page.evaluate("() => { cy.nodes('[?more]')[0].emit('tap'); }")
    until(page, f"cy.nodes().length > {count}")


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
