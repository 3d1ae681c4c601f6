"""The textbook methods, in which each coefficient is its own size."""
