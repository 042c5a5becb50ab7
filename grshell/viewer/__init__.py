"""The view in the browser. Private."""
