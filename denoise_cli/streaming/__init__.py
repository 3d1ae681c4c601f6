"""A stream into windows, onto threads, and joined again. Nothing here knows any signal processing."""
