"""Trains `sequence_net`, the shipped model.

__main__.py   the command, from top to bottom
catalogs.py   the catalogs, with the years and magnitudes from which they count
atlas.py      the atlas, from the world's catalog
cases.py      past moments, seen as a user's file would show them, and what followed
counts.py     the distribution of a count, given the number of direct offspring
module.py     the loss, and the training
"""
