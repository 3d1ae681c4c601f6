"""Fits the models for sound and for signals, and writes their weights into the package. See docs/fitting.md."""
