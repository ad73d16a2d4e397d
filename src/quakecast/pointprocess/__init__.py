"""Point processes of earthquakes: their likelihood, and catalogs simulated from them.

task.py         a model's region, magnitudes and scales; rounding.py spreads rounded values
history.py      a catalog as the models see it; sphere.py has its geometry
features/       each event's surroundings at the moment it occurs
periods.py      a period of a catalog, whole or in excerpts; datamodule.py makes batches of them
models/         the interface (start with process.py, and terms.py here), the networks and ETAS
pretraining.py  one network for several catalogs
intensity.py    λ(t, x) and the log-likelihood, from temporal.py, kernels.py and magnitudes.py
densities.py    the same for a model with a likelihood of its own; both kinds have their guards
simulation.py   simulated catalogs, drawn by next_event.py, and mapped by maps.py
catalogs.py     the form in which any model hands its catalogs to a forecast
"""
