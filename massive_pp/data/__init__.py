"""From what users bring to sufficient statistics."""
