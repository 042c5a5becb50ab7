"""Commands that declare, run, query and debug rules."""
