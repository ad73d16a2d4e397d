# @package _global_
defaults:
  - _self_
  - /model@baseline.frequency: frequency
  - /model@baseline.smoothed: smoothed
  - /model@baseline.etas: etas
  - /model@baseline.etas_calibrated: etas_calibrated
  - /model@baseline.boosting_indicator: boosting_indicator
  - /model@baseline.boosting_rtl: boosting_rtl
  - /catalog: demo
  - /model: cnn_lstm

experiment: location

# Scored beside the model; their settings are under `baseline`. smoothed is always among them.
baselines: [frequency, smoothed, etas, etas_calibrated]

# What is null here is derived from the catalog, and printed.
data:
  cell_degrees: 0.1
  window_days: [10, 50] # a cell is positive if it has a target event in [T + 10 d, T + 50 d)
  issue_every_days: 10 # between forecast dates
  input_magnitude: null # the smallest event that models see
  target_magnitude: null # the smallest event to forecast
  train_start: null
  validation_start: null
  test_start: null
  end: null
