"""Which functions run in CPython and which as machine code. That never shows in a result."""
