"""Copies of a whole store: snapshots for going back, and images for copying, pickling and changing the model."""
