"""Management strategy evaluation of fisheries."""

__version__ = "0.1.0"
