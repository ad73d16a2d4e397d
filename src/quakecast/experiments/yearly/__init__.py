"""Will an area's largest earthquake next year reach the median of its yearly maxima?

After Last, Rabinowitz and Leonard (2016), PLOS ONE 11(1).

run.py        train and forecast, from top to bottom
task.py       settings, splits and labels; areas.py gives each event its area
features.py   26 indicators per area and year, and their ranking
models.py     scikit-learn's classifiers, and choosing their settings; ifn.py has the paper's own
baselines.py  the base rate, persistence and Gutenberg-Richter
report.py     the figures
studies.py    the paper's tables, and a rolling evaluation
"""
