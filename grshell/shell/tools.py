"""What the command line does besides running scripts."""

from __future__ import annotations

import os
import sys
from itertools import islice
from typing import Any

from grshell.errors import Error, FileError, LimitError
from grshell.formats.models import load_program

EXAMPLE_FOLDERS = ("scripts", "models", "rules")
_LARGE_HOST_GRAPH = 50_000  # elements; a run on it will be hot, so all its rules are compiled at once


def _warn(notes: list[str]) -> None:
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)


def check(files: list[str]) -> int:
    """Compile rules, models and GP programs. A graph file is read."""
    from grshell import formats

    status = 0
    for file in files:
        try:
            if file.lower().endswith(".grs"):
                raise FileError(f"'{file}' is a script; --check takes models, rules, GP programs and graphs")
            if formats.format_of(file):
                _warn(formats.read(file)[1])
                continue
            for warning in load_program(file).warnings:
                print(warning, file=sys.stderr)
        except Error as error:
            print(error.report(), file=sys.stderr)
            status = 1
    return status


def convert(source: str, target: str, model: str | None = None) -> int:
    from grshell import formats

    document, notes = formats.read(source, load_program(model) if model else None)
    _warn(notes + formats.write(document, target))
    return 0


def copy_examples(target: str) -> int:
    """An installed package has them inside; a checkout beside it. No file is overwritten."""
    import shutil

    package = os.path.dirname(os.path.dirname(__file__))
    root = next(
        r
        for r in (os.path.join(package, "examples"), os.path.dirname(package))
        if os.path.isdir(os.path.join(r, "models"))
    )
    names = [
        os.path.join(folder, name)
        for folder in EXAMPLE_FOLDERS
        for name in sorted(os.listdir(os.path.join(root, folder)))
    ]
    names = [name for name in names if os.path.isfile(os.path.join(root, name))]
    fresh = [name for name in names if not os.path.exists(os.path.join(target, name))]
    try:
        for name in fresh:
            os.makedirs(os.path.dirname(os.path.join(target, name)), exist_ok=True)
            shutil.copyfile(os.path.join(root, name), os.path.join(target, name))
    except OSError as error:
        raise FileError(f"cannot write to '{target}': {error.strerror}") from None
    kept = f"; {len(names) - len(fresh)} were there already and are unchanged" * (len(fresh) < len(names))
    print(f"Copied {len(fresh)} files to {target}{kept}. Try: grshell {os.path.join(target, 'scripts', 'epsilon.grs')}")
    return 0


def run_gp(program_file: str, graph_file: str, options: dict[str, Any]) -> int:
    from grshell import formats, ir
    from grshell.engine import Engine
    from grshell.formats.host import host_lines

    is_search = bool(options.keys() & {"--backtrack", "--all", "--results"})
    if "--max-states" in options and not is_search:
        raise Error("--max-states limits a search; add --backtrack, --all or --results N")
    program = load_program(program_file)
    for warning in program.warnings:
        print(warning, file=sys.stderr)
    document, notes = formats.read(graph_file, program, formats.format_of(graph_file) or "host")
    _warn(notes)
    timeout, printed = options.get("--timeout"), 0
    if is_search:
        from grshell.engine.exploration import explore

        found = explore(document.store, program, options.get("--max-states"), timeout, options["--engine"])
        results = islice(found, min(options.get("--results", sys.maxsize if "--all" in options else 1), sys.maxsize))
    else:
        is_large = sum(document.store.column("COUNT")) > _LARGE_HOST_GRAPH
        mode: Any = "native" if is_large and options["--engine"] == "auto" else options["--engine"]
        engine = Engine(document.store, program, mode)
        engine.on_notice = lambda text: _warn([text])
        succeeded = engine.run(ir.SequenceCall(program.sequences["Main"]), timeout=timeout).success
        results = islice([document.store], int(succeeded))
    try:
        for store in results:
            sys.stdout.write("\n" * bool(printed))
            sys.stdout.writelines(host_lines(store))
            sys.stdout.flush()
            printed += 1
    except LimitError as error:
        so_far = f"{printed} result{'s' * (printed != 1)} so far"
        raise LimitError(f"{error.message}; the search ends with {so_far}") from None
    if not printed:
        raise Error(f"the program '{program.name}' fails on this graph")
    return 0
