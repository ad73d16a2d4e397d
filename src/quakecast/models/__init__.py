"""Networks and baselines: inputs in, predictions out."""
