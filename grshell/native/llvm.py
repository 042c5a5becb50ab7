"""Optimising LLVM IR and making object code of it. This is the only module that uses llvmlite."""

from __future__ import annotations

import threading
from functools import cache
from typing import Any

from grshell.native.unit import BODY, Unavailable

# These passes inline and tidy the whole module. Only the function's body then gets level 2; stubs are not worth it.
_PASSES = ("sroa", "simplify_cfg", "always_inliner", "sroa", "simplify_cfg", "global_dead_code_eliminate")
_QUICK_PASSES = ("always_inliner", "sroa", "global_dead_code_eliminate")
_HUGE = 400_000  # A module of more characters is not optimised, since the time for that grows faster than the size.


@cache
def _binding() -> Any:
    """Import llvmlite on another thread, where no signal handler runs: it would swallow a handler's OSError."""
    outcome: list[Any] = []

    def load_it() -> None:
        try:
            from llvmlite import binding

            binding.initialize_native_target()
            binding.initialize_native_asmprinter()
            outcome.append(binding)
        except (ImportError, OSError, RuntimeError) as error:
            outcome.append(str(error).strip().partition("\n")[0])

    thread = threading.Thread(target=load_it)
    thread.start()
    thread.join()
    if isinstance(outcome[0], str):
        raise Unavailable(f"llvmlite does not load: {outcome[0]}")
    return outcome[0]


def _machine(is_position_independent: bool, level: int = 1) -> Any:
    """A target machine for the architecture's baseline, so that the code suits every processor that shares a cache."""
    llvm = _binding()
    options = {"reloc": "pic", "codemodel": "small"} if is_position_independent else {"jit": True}
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=level, **options)


_shared_machine = cache(_machine)


def prepare() -> None:
    _shared_machine(True, 0)


def object_code(text: str, is_position_independent: bool, is_quick: bool = False) -> bytes:
    is_huge = len(text) > _HUGE
    llvm, machine = _binding(), _shared_machine(is_position_independent, 0 if is_huge or is_quick else 1)
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    if is_huge:
        return bytes(machine.emit_object(module))
    passes = llvm.create_new_module_pass_manager()
    for name in _QUICK_PASSES if is_quick else _PASSES:
        getattr(passes, f"add_{name}_pass")()
    options = llvm.create_pipeline_tuning_options(speed_level=1)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    passes.run(module, llvm.create_pass_builder(machine, options))
    if not is_quick:
        builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
        builder.getFunctionPassManager().run(module.get_function(BODY), builder)
    return bytes(machine.emit_object(module))


def load(code: bytes, names: list[str]) -> tuple[object, dict[str, int]]:
    """Load object code with LLVM's linker. The results are those of `elf.load`."""
    llvm = _binding()
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise Unavailable(str(error)) from None
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(False))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine, {name: engine.get_global_value_address(name) for name in names}
