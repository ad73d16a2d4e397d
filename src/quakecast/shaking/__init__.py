"""How likely simulated earthquakes are to shake a place, on the Modified Mercalli scale.

chances.py     the chance of each intensity at each place, from simulated catalogs
sources.py     those catalogs, reduced to ruptures and a cloud of smaller earthquakes
equations.py   one earthquake's intensity, by published equations
continents.py  which of them holds where
"""
