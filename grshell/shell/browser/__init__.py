"""The session's side of the viewer and of its editor."""
