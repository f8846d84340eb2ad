"""Statements of probability: the priors and likelihoods, declared in PyMC."""
