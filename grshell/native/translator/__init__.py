"""From the subset of Python to LLVM IR. It runs in the compiling process."""
