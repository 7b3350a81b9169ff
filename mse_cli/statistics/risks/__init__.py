"""How likely a bad outcome is."""
