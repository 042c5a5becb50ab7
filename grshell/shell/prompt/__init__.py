"""The interactive prompt. Its modules load prompt_toolkit and Pygments only where a terminal can use them."""
