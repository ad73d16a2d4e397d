"""A catalog and a model in, a forecast out. Each module imports only from those after it.

api.py           `quakecast.simulate`, and the same for a run's model
updates.py       a forecast issued again and again; verification.py sets one beside what followed
issuing.py       one forecast, from top to bottom; plausibility.py checks it against plain physics
result.py        the `Forecast`, which adds its files to the figures of data.py
output/          the page, its figures, and the files
depths.py        what was assumed of a mainshock without a depth
data.py          a forecast's table, map and catalogs, from counts.py, maps.py and shaken.py
simulating.py    how many catalogs a model is asked for
inputs/          what is known at the issue time
options.py       what a forecast is asked for
wording.py       page.html, which has every sentence of the page
words.py         numbers and spans; towns.py names places
"""
