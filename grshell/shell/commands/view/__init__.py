"""Commands about pictures, the viewer and the editor."""
