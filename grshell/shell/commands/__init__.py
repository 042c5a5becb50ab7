"""The commands. `shell.catalogue` lists their modules. A command imports what is heavy only when it runs."""
