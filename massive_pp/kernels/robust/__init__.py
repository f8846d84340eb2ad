"""How the robust model's declarations become NumPy code, and the linear algebra around them."""
