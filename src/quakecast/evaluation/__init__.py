"""Scores and intervals that several experiments use."""
