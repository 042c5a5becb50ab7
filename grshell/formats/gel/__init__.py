"""Kamperman's graph exchange language: its machine, its writer, its two notations, and graphs and objects as terms."""
