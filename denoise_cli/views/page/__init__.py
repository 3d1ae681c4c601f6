"""The offline pages: `comparison` for `compare --html`, and `review` for `run --html`. They share the rest."""
