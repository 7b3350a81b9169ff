"""Rules that act on the surveys themselves."""
