# @package _global_
catalog:
  bounds: [32, 36, -120, -114]
data:
  thresholds: [4.5, 5.0, 5.5, 6.0, 6.5, 7.0]
  window_events: 100
  window_magnitude: 4.5
  train_start: 1950
  validation_start: 1981
  test_start: 1991
  end: 2005-10-01
