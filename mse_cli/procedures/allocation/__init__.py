"""Ways to divide a catch among areas."""
