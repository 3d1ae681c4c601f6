"""The model that measures sound: its cells, features, network and weights."""
