"""Angles that wrap, such as a heading. They are unwrapped, denoised, and wrapped again."""
