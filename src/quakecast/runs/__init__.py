"""What the models see and what they must predict, computed from catalogs."""
