"""A catalog in, a forecast out.

shipped.py         `quakecast.simulate`, from top to bottom; options.py has what it is asked for
screening.py       rows that are not what they seem
mainshock.py       the earthquake that the forecast is about
situation.py       the region (zones.py), the cut (completeness.py) and the gaps (record.py)
listing.py         up to when the catalog is known, and whether it lags
sequences.py       a forecast by the shipped model
second_opinion.py  by Reasenberg-Jones
fitted.py          by a run's model, or by `pretrained`
issuing.py         simulates the catalogs, which plausibility.py then checks against plain physics
result.py          the `Forecast`, with its files (exports.py) and its picture (picture.py)
"""
