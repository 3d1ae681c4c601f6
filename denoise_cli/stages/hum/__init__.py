"""Steady lines: mains hum with its harmonics, and lone tones.

`survey` reads the whole recording once, and keeps what `detection` finds in each stretch of it. From that `verdict`
decides which lines there are, and which of them are noise. `removal` then has `tracking` follow those in each window.
"""
