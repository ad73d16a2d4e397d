"""Lightning's set-up, checkpoints, and the small networks that several experiments use."""
