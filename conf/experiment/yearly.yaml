# @package _global_
defaults:
  - _self_
  - /model@rivals.mifn: mifn
  - /model@rivals.ifn: ifn
  - /model@rivals.tree: tree
  - /model@rivals.adaboost: adaboost
  - /model@rivals.knn: knn
  - /model@rivals.svm: svm
  - /model@rivals.feedforward: feedforward
  - /model@rivals.rbf: rbf
  - /catalog: israel
  - /model: mifn

experiment: yearly
study: null # table2, table3, table4 or rolling

# What is null here is derived from the catalog, and printed.
data:
  # The areas come from one of these three; by default from a column `area`, else from a grid.
  area_column: null
  area_polygons: null # a GeoJSON file
  area_degrees: null
  areas: 10 # how many of the most active
  min_magnitude: null
  window_events: 50 # mainshocks behind the six basic indicators
  features: all # 26, or the 6 basic ones
  least_weight: 0.8 # of the features kept for models with select_features
  train_start: null
  validation_start: null
  test_start: null
  end: null
  rolling_end: null # of study=rolling; null is the catalog's end
