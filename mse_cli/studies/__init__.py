"""The studies. Each checks all its input when it is made, and then runs as one job."""
