"""Rules that are written in R."""
