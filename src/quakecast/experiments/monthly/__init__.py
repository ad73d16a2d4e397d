"""How large is next month's largest earthquake?

After Panakkat and Adeli (2007), International Journal of Neural Systems 17(1).

run.py        train and forecast, from top to bottom
task.py       settings, splits, labels and scores
features.py   the seismicity indicators at each month's start
models.py     one network per magnitude threshold; `yearly` shares the networks, in training/
baselines.py  the Poisson null and two logistic regressions
report.py     the figures
studies.py    the paper's tables
"""
