"""Statements of probability: the priors and likelihoods, declared in PyMC."""

import time

IMPORTED_AT = time.time()
"""A declaration that was edited after this may differ from the one that Python has loaded."""
