"""The kernels of a graph share one namespace, where a clash of names would pass in silence."""

import importlib
import pkgutil

from workbench import Bench, compiled

FOLDERS = [f"grshell.{part}.kernels" for part in ("graph", "runtime", "codegen")]


def test_no_two_kernels_define_one_name():
    namespace = Bench(compiled("node class N;", "test t { :N; }")).store.kernel
    paths = {folder: importlib.import_module(folder).__path__ for folder in FOLDERS}
    names = [found.name for folder, path in paths.items() for found in pkgutil.iter_modules(path, f"{folder}.")]
    seen, clashes = {}, []
    for module in [*namespace.kernels, *map(importlib.import_module, names)]:
        for name, value in vars(module).items():
            if name.startswith("__") or value is None:
                continue
            is_unlinked = module not in namespace.kernels and name not in seen
            known = seen.setdefault(name, value)
            is_same = known is value or (type(known) is int and known == value)
            if not is_same or (is_unlinked and namespace.globals.get(name, value) is not value):
                clashes.append((module.__name__, name))
    assert len(names) > 20 and not clashes
