"""Operating models. A module's name is the `type` of the model in it."""
