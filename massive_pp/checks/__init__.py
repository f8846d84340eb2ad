"""How far to trust a fit: evidences by independent routes, the verdict, and prior sensitivity."""
