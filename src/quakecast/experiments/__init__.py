"""One folder per experiment. Each has a `run.py`, and none imports another."""
