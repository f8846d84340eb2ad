"""The result tree: its layout, its doubts, and saving it."""
