# @package _global_
defaults:
  - _self_
  - /model@rivals.fuzzy_rbf: fuzzy_rbf
  - /model@rivals.mlp: base/mlp_interevent
  - /catalog: socal
  - /model: fuzzy_rbf

experiment: interevent
study: null # or table1, the paper's table

# What is null here is derived from the catalog, and printed.
data:
  start: null
  end: null
  decluster: reasenberg # null keeps every event
  decluster_options: { rfact: 5, epicentre_error_km: 1.5, depth_error_km: 2 } # for reasenberg; these give the paper's count
  main_magnitude: null # the large events to predict lie above it; null leaves about 16
  min_magnitude: null # the lowest edge of a band, a range of magnitudes whose rate is an input
  magnitude_step: 0.1
  bands: 3 # the search tries up to this many adjoining bands
  edges: null # such as [3.2, 3.5, 4, 7.2]: these bands, and no search over them
  periods: [1, 3] # the fewest and most past intervals that supply rates, or one number
  partitions: [4, 20] # the fewest and most fuzzy sets per input
  shuffles: 199 # how often protocol=strict repeats the search on shuffled intervals
