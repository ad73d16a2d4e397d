"""What follows this large earthquake, from what is known now?

It trains `sequence_net`, the shipped model, and scores it beside USGS's two models. The models are
in `quakecast.aftershocks`, and their forecasts are issued by `quakecast.forecast`.

run.py           train and score, from top to bottom
task.py          the splits and magnitudes, from the settings.py
forecaster.py    a model as it is trained and scored: sequence_net.py, and baselines.py
case_making.py   training cases, from catalogs.py, atlas.py, tectonics.py and degradations.py
cases.py         those cases as tensors; places.py has the map's part of them, and its loss
datamodule.py    batches of them; catalog_data.py is the same for a plain Trainer
module.py        the LightningModule, with its loss.py and count_tables.py
protocol.py      the forecasts that are scored
scores.py        each forecast's scores, which tables.py sums up for the report.py
"""
