"""Harvest rules that act on an assessment's estimate."""
