"""The tasks that fit the model for sound."""
