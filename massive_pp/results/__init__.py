"""The result tree, and the ways to read, save and draw it."""
