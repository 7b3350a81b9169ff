"""How well an assessment does."""
