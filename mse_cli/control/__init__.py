"""Control theory for any model with steady states: linearisation, regulators, filters and QPs."""
