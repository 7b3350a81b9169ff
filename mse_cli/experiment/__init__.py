"""A config as a whole: its schema, its loading, and the cases that it asks to be simulated."""
