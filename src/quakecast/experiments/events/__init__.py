"""When and where is the next earthquake? How many follow in a day, a week, a month?

A neural point process beside ETAS, scored as in the EarthquakeNPP benchmark (Stockman, Lawson and
Werner).

The models are in `quakecast.pointprocess`, and the forecast in `quakecast.forecast`.

run.py          train and score, from top to bottom
task.py         the settings and the splits
scores.py       mean log-likelihoods, and gains with their intervals
report.py       the figures
evaluate.py     `quakecast evaluate`, with the daily forecasts of daily.py and the tests of csep.py
pretraining.py  the recipe of `pretrained`
"""
