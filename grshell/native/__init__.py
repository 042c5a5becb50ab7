"""Compiles the subset of Python (see `grshell.subset`) to machine code. It knows nothing of graphs. Private.

`linker` turns an `Order` into a request, and `compiler` sends that to the `worker` process. There `translator` writes
LLVM IR and `llvm` compiles it. The resulting `Unit` is cached, and `linker` loads it into the namespace.
`library` has the kernels' functions as they were compiled for the wheel.
"""
