"""How large a variable is."""
