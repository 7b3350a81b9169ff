"""Advice that does not follow the stock."""
