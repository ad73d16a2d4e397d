# @package _global_
defaults:
  - _self_
  - /model@rivals.feedforward: feedforward
  - /model@rivals.recurrent: recurrent
  - /model@rivals.rbf: rbf
  - /catalog: socal
  - /model: recurrent

experiment: monthly
study: null # table7, table8, table9, table10 or architectures; they train all the `rivals`
repeats: 5 # how many seeds a study trains

# What is null here is derived from the catalog, and printed.
data:
  thresholds: null # magnitudes, one network for each
  window_events: null # the indicators describe this many of the latest events...
  window_magnitude: null # ...of at least this magnitude
  indicators: [T, mean_magnitude, sqrt_energy_rate, b, eta, delta_m, mu, c]
  rbf_hidden: [8] # the hidden layers of model=rbf, which the paper sets by region
  train_start: null
  validation_start: null
  test_start: null
  end: null
