# @package _global_
defaults:
  - _self_
  - /catalog: socal
  - /model: mlp

experiment: sources

crust:
  name: null # reads <data_dir>/<name>.csv.gz
  path: null # or your own model, or a list such as [vp.txt, vs.txt]: see docs/crust.md
  columns: null # of a text file without a known header, such as [latitude, longitude, depth, Vp, Vs]; or a list per file
  depth_unit: null # km or m; -km or -m for heights

# What is null among the dates is derived from the catalog, and printed.
data:
  quality: null # the location grades to keep, from the catalog's column `quality`
  basement_km: null # the top of the crystalline basement: shallower rock and events are left out
  proxies: 4 # the rock properties that define the domain: how many of the most telling, or a list such as [Vs, G]
  interpolation: best # neural or linear; best goes by the held-out error, or is neural under protocol=paper
  interpolator_hidden: [96, 96, 96]
  interpolator:
    learning_rate: 0.01
    epochs: 10 # trainer.max_epochs can only lower this
    steps_per_epoch: 300
    batch_size: 512
  train_start: null
  validation_start: null
  test_start: null
  end: null
