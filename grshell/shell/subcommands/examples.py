"""`grshell --examples`."""

from __future__ import annotations

import os
import shutil

from grshell.errors import FileError

EXAMPLE_FOLDERS = ("scripts", "models", "rules")


def copy_examples(target: str) -> int:
    """The examples lie inside an installed package, and beside the package in a checkout. No file is overwritten."""
    package = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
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
    kept = f"; {len(names) - len(fresh)} were there already and are unchanged" if len(fresh) < len(names) else ""
    print(f"Copied {len(fresh)} files to {target}{kept}. Try: grshell {os.path.join(target, 'scripts', 'epsilon.grs')}")
    return 0
