"""Tables, figures and pages, made from a result file alone."""
