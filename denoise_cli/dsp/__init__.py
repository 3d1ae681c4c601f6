"""Signal processing that several methods and stages share."""
