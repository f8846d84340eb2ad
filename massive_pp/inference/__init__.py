"""Algorithms on arrays. They know a model only through `targets.base.Target`."""
