"""The priors and densities, declared in PyMC and compiled by PyTensor."""
