"""Where in the crust can earthquakes start, and how large are they there?

After Spichak (2019).

run.py        train and forecast, from top to bottom
task.py       settings, splits and hypocentres
crust/        reading 3-D velocity models, and their elastic moduli
stages.py     the method's two stages: the source domain, then the magnitudes in it
features.py   rock properties at hypocentres, and source domains
baselines.py  maps of the same volume that know nothing of the rock
models.py     the interpolating network, and the models of magnitude
report.py     the figures
"""
