"""Puts a run together from its stages and its method, runs it, and measures what it did."""
