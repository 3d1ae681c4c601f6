"""Sentinels: values that a logger writes for "no reading", such as -9999. They are gaps to the denoiser."""
