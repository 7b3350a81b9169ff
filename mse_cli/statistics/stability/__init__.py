"""How much a variable changes."""
