"""The five experiments, and what they share: configs, run folders and tracking."""
