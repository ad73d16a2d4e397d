"""Which cells get an earthquake of at least a given magnitude in a coming window?

After Kail, Zaytsev and Burnaev (2020), arXiv:2004.09140, with ETAS and a network on top of it.

run.py         train and forecast, from top to bottom
task.py        settings, forecast dates and labels
features/      heat maps and the frames made of them, prior maps, smoothed activity and RTL
datamodule.py  sequences of heat maps, for training and for prediction
models/        the interface, the networks, boosted trees, ETAS, etas_net and calibration
baselines.py   maps of past frequency
memory.py      estimates of the memory needed
scores.py      ROC AUC, PR AUC and information gain, with intervals
evaluate.py    scoring a trained run again; csep.py has pyCSEP's tests
report.py      the figures; exports.py writes forecasts as GeoJSON, PNG and CSEP files
"""
