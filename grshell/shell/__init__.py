"""Commands, the script runner, the prompt and the debugger. Private."""
