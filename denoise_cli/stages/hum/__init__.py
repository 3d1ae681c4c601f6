"""Steady lines: mains hum with its harmonics, and lone tones.

A wavelet threshold keeps whatever is concentrated, so it would keep them. They are therefore taken out beforehand.

`first_pass` reads the whole recording once, and keeps what `detection` finds in each stretch of it. From that,
`classifier` decides which lines there are, and which of them are noise. In each window, `removal` then fits them with
`tracking`, or with `bursts` where a named tone comes and goes. `live` stands in for the first pass in live sound.
"""
