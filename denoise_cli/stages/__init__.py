"""The steps around the denoising. `base.py` says what a stage is, and `pipeline/stages.py` lists them in order."""
