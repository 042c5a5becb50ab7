"""What the command line can be asked to do: one module each, imported only when it is asked for."""

import sys


def warn(notes: list[str]) -> None:
    for note in notes:
        print(f"warning: {note}", file=sys.stderr)
