"""The fitted models. They run on NumPy alone; `fitting/` in the source tree makes their weights."""
