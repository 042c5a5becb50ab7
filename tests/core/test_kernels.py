"""The kernels of a graph share one namespace."""

import importlib

from core.workbench import Bench, compiled

from grshell.subset import LINKED

ON_DEMAND = (
    "codegen.agenda_kernel codegen.filter_kernel codegen.survey_kernel graph.ordering runtime.labels runtime.unboxed"
)


def test_no_two_kernels_define_one_name():
    namespace = Bench(compiled("node class N;", "test t { :N; }")).store.kernel
    modules = [*namespace[LINKED], *(f"grshell.{name}" for name in ON_DEMAND.split())]
    seen, clashes = {}, []
    for module in map(importlib.import_module, modules):
        for name, value in vars(module).items():
            is_new_to_the_graph = module.__name__ not in namespace[LINKED] and name not in seen
            if name.startswith("_") or value is None:
                continue
            if (
                seen.setdefault(name, value) is not value
                or is_new_to_the_graph
                and name in namespace
                and namespace[name] is not value
            ):
                clashes.append((module.__name__, name))
    assert not clashes
