"""Fits the manual to MkDocs: the README is the first page, and a block's file name becomes its caption."""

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
    # GitHub wants a bar in a table's code escaped, and MkDocs would show the backslash.
    markdown = re.sub(r"(?m)^\|.*", lambda row: row[0].replace("\\|", "|"), markdown)
    return FENCE.sub(_captioned, markdown).replace("../README.md", "index.md")


def _captioned(fence):
    language, name = fence.groups()
    caption = "Output" if language == "output" else name if "." in name else ""
    return f'<p class="label">{caption}</p>\n\n```{language}' if caption else f"```{language}"
