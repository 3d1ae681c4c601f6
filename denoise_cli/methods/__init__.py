"""The ways to size each coefficient against its noise, and the step that applies the operator to those sizes."""
