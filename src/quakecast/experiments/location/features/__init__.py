"""What the location models see, computed from the events before each issue time."""
