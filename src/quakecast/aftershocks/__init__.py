"""The models that issue a forecast, behind one interface.

interface.py         `History`, what is known at the issue time, and `AftershockModel`
sequence_net/        our network, with its atlas and the shipped weights
reasenberg_jones.py  USGS's automatic model
usgs_etas.py         USGS's Bayesian ETAS
zone.py              what those two share: the mainshock's zone, in place of a map
rupture.py           a known rupture, from GeoJSON
point_process.py     the model of an `events` run
"""
