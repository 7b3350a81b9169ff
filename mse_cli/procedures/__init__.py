"""Management procedures, by family. A module's name is the `type` of the procedure in it."""
