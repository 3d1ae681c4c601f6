"""Values that are not plain numbers: marks for "no reading", and angles that wrap."""
