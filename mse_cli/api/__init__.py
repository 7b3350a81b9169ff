"""The Python API. `mse_cli` gives its names."""
