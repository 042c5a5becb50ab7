"""The step debugger."""
