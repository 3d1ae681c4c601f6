"""The Python functions: `denoise` for arrays, and `denoised` for labelled data."""
