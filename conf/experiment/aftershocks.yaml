# @package _global_
defaults:
  - _self_
  - /model@baseline.reasenberg_jones: reasenberg_jones
  - /model@baseline.reasenberg_jones_wide: base/reasenberg_jones_wide
  - /model@baseline.usgs_etas: usgs_etas
  - /model@baseline.shipped: shipped
  - /catalog: demo
  - /model: sequence_net

experiment: aftershocks

# Scored beside the model. Both forms of Reasenberg-Jones always are, as every ratio needs them.
baselines: [reasenberg_jones, usgs_etas, shipped]

# What is null here is derived from the catalog, and printed. Files are relative to data_dir.
data:
  min_magnitude: null # from which the catalog is complete
  train_start: null # further catalogs have their own starts
  validation_start: null
  test_start: null
  end: null
  worldwide: false # true for USGS's ComCat, whose early years and feed get their own treatment
  catalogs: [] # more to learn from, each {file, min_magnitude, start, end}
  tectonics: null # tables of plate boundaries and slabs: {boundaries, slabs}
  density: 4.0 # scales the number of training cases
  swarms: 0.4 # further cases on busy days without a mainshock, as a share of a catalog's others
  seed: 0 # of the training cases
  workers: null # processes that make cases and score forecasts; null is one for each core
  # How a training case's file is made poorer; null leaves one out. A pair is [regional, worldwide].
  degradations:
    raise_cut: {chance: [0.7, 0.08], most: [2.0, 0.6]}
    drop_depth: {chance: 0.12}
    feed_delay: {chance: 0.45, usgs_lag: [0.15, 0.85], magnitude_error: 0.1}
    short_history: # the odds of ten years, of 30 days, and of any span
      {odds: [0.6, 0.05, 0.35], odds_of_a_feed: [0.15, 0.55, 0.3], from_event: 0.04}
    drop_smaller: {chance: 0.25}
    mainshock_only: {chance: [0.4, 0.3], chance_if_large: [0.4, 0.4]}
  scoring:
    period: null # test or validation; null is validation in a sweep, and otherwise test; a trial never tests
    days: 7
    magnitudes: null # the two from which earthquakes are counted
    min_mainshock: null
    max_depth_km: 70
    alone_minutes: [10] # the issue times with the mainshock alone...
    archive_hours: [1, 24, 168] # ...and with the revised catalog
    feed: null # a stored live feed: {versions, times, start, min_mainshock, hours}
    regimes: null # of USGS's priors: a name such as SZ-GENERIC, or a map; null is worldwide
    catalogs: [] # more to score on, in a table of their own
    catalogs_min_mainshock: 5.8
    simulations: 300
