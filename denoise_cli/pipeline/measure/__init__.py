"""The SNR, measured or estimated, the figures of a report, and comparing operators."""
