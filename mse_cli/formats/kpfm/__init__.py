"""KPFM2's parameter files."""
