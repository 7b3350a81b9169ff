"""YAML to validated, frozen objects, with overrides and errors that name their line."""
