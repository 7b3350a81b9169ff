"""Stock assessments. A module's name is the `type` of the assessment in it."""
