"""The operands of `import A.ecore B.ecore model.xmi Rules.grg`."""

from __future__ import annotations

from typing import Any

from grshell import formats, ir
from grshell.errors import Error
from grshell.formats.ecore import graphs as ecore
from grshell.lang.script.words import Words
from grshell.shell.commands.operands import loaded, read_file_name
from grshell.shell.session import Session


def read_emf_operands(session: Session, first: str, words: Words) -> tuple[ir.Program | None, dict[str, Any]]:
    """The program and the reader's options. Beside an Ecore file, a file of any other extension is taken as XMI."""
    files, rules, flags = [first], None, {"complete": False, "lenient": False}
    while not words.at_end:
        place, word = words.place, words.source.text[words.token.start : words.end].split()[0]
        if word in flags:
            flags[words.next().text] = True
        elif word == "as":
            words.next()
            words.need("xmi")
        elif ecore.is_ecore(path := read_file_name(words, (".grg",))) or not formats.source_kind(path):
            files.append(path)
        elif rules is None:
            rules = path
        else:
            raise Error("there can be only one rule or model file", place)
    if rules and (metamodels := list(filter(ecore.is_ecore, files))):
        notes = formats.Notes()
        ecore.generate(metamodels, notes, flags["complete"])
        for note in notes:
            session.warn(note)
    return loaded(session, rules) if rules else None, {"more": files[1:], **flags}
