"""How long until the next large earthquake?

After Alexandridis et al. (2014), IEEE Transactions on Geoscience and Remote Sensing 52(9).

run.py        train and forecast, from top to bottom
task.py       settings, cases and cross-validation
features.py   seismicity rates between main events
search.py     choosing the magnitude bands; band_search.py is its compiled inner loop
models.py     the interface, the RBF model and the MLP; fuzzy_rbf.py has the RBF network
baselines.py  the mean interval
report.py     the figures
studies.py    the paper's table
"""
