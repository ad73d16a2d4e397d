"""What the events models see of each earthquake: its surroundings at the moment it occurs."""
