"""When and where is the next earthquake? How many follow in a day, a week, a month?

A neural point process beside ETAS, scored as in the EarthquakeNPP benchmark (Stockman, Lawson and
Werner).

run.py          train, give the intensity and simulate, from top to bottom
task.py         settings, splits and the catalog's scales; rounding.py spreads rounded values
history.py      a catalog as the models see it; sphere.py has its geometry
features/       each event's surroundings at the moment it occurs
datamodule.py   periods of a catalog as training batches
models/         the interface (start with process.py), event_net, the shipped model and ETAS
baselines.py    the Poisson process
intensity.py    λ(t, x) and the log-likelihood, from temporal.py, kernels.py and magnitudes.py
scores.py       mean log-likelihoods, and gains with their intervals
report.py       the figures
forecasting/    simulated catalogs, and the tables, maps, files and tests made from them
pretraining.py  the command behind the shipped model
"""
