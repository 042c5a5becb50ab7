"""The public library. Import its names from `grshell`; the modules here are private."""
