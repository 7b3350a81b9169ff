"""Split work into batches, run them anywhere, and keep what is finished."""
