"""Hill & Matthews' objectives for krill and its predators."""
