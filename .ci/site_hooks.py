"""Fits the manual to MkDocs: the README is the first page, and a block's file name becomes its title."""

import re
from pathlib import Path

from mkdocs.structure.files import File

README = Path(__file__).parent.parent / "README.md"
FENCE = re.compile(r"^```(\w+) *(\S*).*$", re.M)


def on_files(files, config):
    text = README.read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown, **_):
    return FENCE.sub(_titled, markdown).replace("../README.md", "index.md")


def _titled(fence):
    language, name = fence.groups()
    if language == "output":
        return "```{.text .no-copy title=Output}"
    return f'```{language} title="{name}"' if "." in name else f"```{language}"
