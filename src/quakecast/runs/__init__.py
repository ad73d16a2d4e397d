"""What every experiment's run shares: configs, run folders, stored formats and tracking."""
