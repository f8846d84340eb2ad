"""Samplers for the robust model, whose parameters are too weakly identified for a Laplace step."""
