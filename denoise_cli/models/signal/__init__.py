"""The fitted model that measures the noise of a signal."""
