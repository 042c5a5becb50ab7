"""The optimisations that are chosen while rules run. They go by counted steps, so every engine decides alike."""
