"""The command line."""

from __future__ import annotations

import gc
import io
import os
import sys
from contextlib import suppress
from typing import Any, NoReturn

from grshell._version import VERSION
from grshell.errors import Error, did_you_mean
from grshell.files import warnings_to

USAGE = """\
usage: grshell [-C "COMMAND;; COMMAND"] [-N] [OPTION...] [SCRIPT...]
       grshell [--backtrack | --all | --results N] PROGRAM.gp2 GRAPH.host
       grshell --each 'PATTERN' --out FOLDER [--jobs N] [--to FORMAT] SCRIPT
       grshell --check FILE...
       grshell convert [--from FORMAT] [--to FORMAT] [--unshare] [--compress] IN OUT [MODEL]
       grshell --examples FOLDER

With no script and no commands, it reads commands from standard input.

  -C COMMANDS      run these before any script
  -N               never ask anything, and open no browser
  -i               go on at the prompt afterwards
  --fail-fast      end a script at the first command that fails
  --dialect D      read rule files as GrGen.NET 1.4 or 8.1 does
  --engine ENGINE  auto (machine code once hot), python or native
  --threads N      use at most N threads for a long search; 0, the default, is all cores
  --externals FILE take what is declared external from this Python file
  --each PATTERN   run a script or GP program on each of these graph files
  --out FOLDER     write the results there; a second run skips what is done
  --jobs N         work on N files at a time; the default is one for each core
  --check          only compile .gm, .grg and .gp2 files
  --backtrack      revisit earlier choices when a GP program fails
  --all            print every result of a GP program once, up to isomorphism
  --results N      print the first N of them
  --max-states N   end that search after N states
  --timeout S      end a GP program, or the work on one of many files, after S seconds
  --from, --to     the formats of convert's files; - is standard input or output
  --unshare        in GEL, write a shared term once for each use
  --compress       in GEL, share equal terms
  --examples       copy the example scripts, models and rules into a folder
  --version, --help
"""
_SHARING = ("--unshare", "--compress")
_SWITCHES = (
    *_SHARING,
    "-N",
    "-i",
    "--fail-fast",
    "--check",
    "--backtrack",
    "--all",
    "--version",
    "--help",
    "-h",
)
_VALUES: dict[str, Any] = {
    "-C": str,
    "--engine": str,
    "--dialect": str,
    "--threads": int,
    "--externals": str,
    "--results": int,
    "--max-states": int,
    "--timeout": float,
    "--examples": str,
    "--each": str,
    "--out": str,
    "--jobs": int,
    "--from": str,
    "--to": str,
}


class WrongUsage(Exception):
    pass


def main() -> NoReturn:
    """Ends the process without freeing its graphs piece by piece."""
    gc.freeze()
    gc.set_threshold(200_000, 50, 100)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = _last_words("interrupted", 130)
    except MemoryError:
        status = _last_words("out of memory", 1)
    except BrokenPipeError:
        status = 1
    except OSError as error:
        status = _last_words(error.strerror or str(error), 1)
    if compiler := sys.modules.get("grshell.native.compiler"):
        compiler.COMPILER.stop()
    os._exit(status)


def run(arguments: list[str]) -> int:
    try:
        options, files = _parsed(arguments)
        with warnings_to(lambda text: print(text, file=sys.stderr)):
            return _dispatch(options, files)
    except WrongUsage as error:
        print(f"grshell: error: {error}\n{USAGE.partition(chr(10) * 2)[0]}", file=sys.stderr)
        return 2
    except Error as error:
        sys.stdout.flush()
        print(error.report(), file=sys.stderr)
        return 1


def _last_words(message: str, status: int) -> int:
    with suppress(OSError):
        print(f"error: {message}", file=sys.stderr, flush=True)
        sys.stdout.flush()
    return status


def _parsed(arguments: list[str]) -> tuple[dict[str, Any], list[str]]:
    """By hand, since importing argparse takes as long as a small script."""
    options: dict[str, Any] = {}
    files: list[str] = []
    rest = iter(arguments)
    for argument in rest:
        flag, has_value, value = argument.partition("=")
        if argument == "--":
            files += rest
        elif argument in _SWITCHES:
            options[argument] = True
        elif flag in _VALUES:
            try:
                given = _VALUES[flag](value if has_value else next(rest))
            except (StopIteration, ValueError):
                raise WrongUsage(f"{flag} needs a {'value' if _VALUES[flag] is str else 'number'}") from None
            if not isinstance(given, str) and not given > 0 and (flag, given) != ("--threads", 0):
                raise WrongUsage(f"{flag} needs a positive number")
            options[flag] = f"{options[flag]}\n{given}" if flag == "-C" and flag in options else given
        elif argument.startswith("-") and argument != "-":
            raise WrongUsage(f"unknown option '{flag}'{did_you_mean(flag, [*_SWITCHES, *_VALUES])}")
        else:
            files.append(argument)
    if options.setdefault("--engine", "auto") not in ("auto", "python", "native"):
        raise WrongUsage("the engine is auto, python or native")
    if options.get("--dialect") not in (None, "1.4", "8.1"):
        raise WrongUsage("the dialect is 1.4 or 8.1")
    return options, files


def _dispatch(options: dict[str, Any], files: list[str]) -> int:
    if options.keys() & {"--help", "-h", "--version"}:
        print(f"grshell {VERSION}" if "--version" in options else USAGE, end="\n" * ("--version" in options))
        return 0
    if "--examples" in options:
        from grshell.shell.subcommands.examples import copy_examples

        return copy_examples(options["--examples"])
    if "--check" in options:
        from grshell.shell.subcommands.check import check

        if not files:
            raise WrongUsage("--check needs files")
        return check(files, options.get("--dialect"))
    if "--each" in options:
        from grshell.shell.subcommands.each import run_each

        if "--out" not in options or len(files) > 1 or not (files or "-C" in options):
            raise WrongUsage("--each takes one pattern in quotes, --out FOLDER and one script")
        if stray := options.keys() & {"-i", "--backtrack", "--all", "--results", "--max-states", *_SHARING}:
            raise WrongUsage(f"{min(stray)} does not go with --each")
        return run_each(options, files[0] if files else None)
    if stray := options.keys() & {"--out", "--jobs"}:
        raise WrongUsage(f"{min(stray)} is for --each")
    if files[:1] == ["convert"]:
        from grshell.shell.subcommands.convert import convert, without_words

        files = without_words(files[1:], options)
        if len(files) not in (2, 3):
            raise WrongUsage("convert takes IN OUT [MODEL]")
        return convert(*files, **options)
    if stray := options.keys() & {"--from", "--to", *_SHARING}:
        raise WrongUsage(f"{min(stray)} is for convert")
    if files and files[0].lower().endswith(".gp2"):
        from grshell.shell.subcommands.gp import run_gp

        if len(files) != 2:
            raise WrongUsage("a GP program takes one host graph")
        return run_gp(files[0], files[1], options)
    if stray := options.keys() & {"--backtrack", "--all", "--results", "--max-states", "--timeout"}:
        raise WrongUsage(f"{min(stray)} is for GP programs")
    from grshell.shell.subcommands.scripts import run_scripts

    return run_scripts(options, files)
