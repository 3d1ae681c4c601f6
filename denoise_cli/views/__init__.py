"""Plots, the offline pages, and how a figure is spelled."""
