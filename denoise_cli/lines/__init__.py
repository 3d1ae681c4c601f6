"""Steady lines: mains hum with its harmonics, and lone tones.

`peaks` says where they may be, `tracking` follows one series of them through time, `search` decides which are
noise and which are what was recorded, and `finder` does all that for each window of a stream.
"""
