"""Doing one job on many graph files, in other processes. Private."""
