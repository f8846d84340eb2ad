"""From a PyMC declaration to machine code, cached on disk."""
