"""Algorithms on arrays. They know a model only through `model.target.Target`."""
