"""The result file, and the unfinished work beside it."""
