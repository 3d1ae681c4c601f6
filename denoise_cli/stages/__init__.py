"""The steps around the denoising: sentinels and angles, repair, high-pass, hum, gaps and scope."""
