"""Performance statistics, by family. A module's name is the `type` of the statistic in it."""
