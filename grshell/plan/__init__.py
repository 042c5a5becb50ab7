"""Pattern and graph statistics in, search plan out. Private."""
