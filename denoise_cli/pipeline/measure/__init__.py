"""The SNR, measured or estimated, and the other figures of a report."""
