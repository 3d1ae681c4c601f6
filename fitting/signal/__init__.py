"""Fits the model that measures the noise of a signal."""
