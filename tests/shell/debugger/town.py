"""A session on the example graph, with scripted input."""

import io
import re
import shutil
from pathlib import Path

from grshell.errors import Source
from grshell.shell import interpreter
from grshell.shell.history import History
from grshell.shell.session import Session


def copy_files(folder):
    for name in ("Town.gm", "Town.grg", "start.grs"):
        shutil.copy(Path(__file__).parent / name, folder)


class Town:
    def __init__(self, folder, mode="python"):
        copy_files(folder)
        self.out = io.StringIO()
        self.session = Session(self.out, self.out, mode)
        interpreter.run_file(self.session, str(folder / "start.grs"))
        self.session.history = History(self.session.workspace)

    def run(self, commands, *keys):
        """What the commands print. `keys` are the lines that the debugger reads."""
        lines = iter(keys)
        self.session.console.read_line = lambda question: next(lines, None)
        start = self.out.tell()
        interpreter.run(self.session, Source("<test>", commands + "\n"))
        return self.out.getvalue()[start:]

    def state(self):
        """All names, types, ends, values and variables, in the order in which a search meets them."""
        store = self.session.store
        elements = [
            (
                store.names.of(slot),
                store.type_of(slot).name,
                [] if root.is_node else [store.names.of(end[slot]) for end in (store.source, store.target)],
                [repr(store.get(slot, attribute)) for attribute in store.type_of(slot).attributes.values()],
            )
            for root in (store.model.node, store.model.any_edge)
            for slot in store.slots(root)
        ]
        return elements, [name for name, _ in store.variables.items()]


def marked(output):
    """The text above each row of carets."""
    lines = output.splitlines()
    rows = [(above, re.fullmatch(r" +(\^+)", line)) for above, line in zip(lines, lines[1:], strict=False)]
    return [above[slice(*carets.span(1))] for above, carets in rows if carets]


def headings(output):
    return re.findall(r"^-- (.*?) -*$", output, re.MULTILINE)


def result(output):
    return re.findall(r"result: (\w+)\n - (\d+) matches found\n - (\d+) rewrites", output)
