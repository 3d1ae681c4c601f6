"""Transforms of one channel: forward, inverse and each band's noise gain."""
