"""The default method for sound: a fitted model sizes the coefficients of two packet transforms."""
