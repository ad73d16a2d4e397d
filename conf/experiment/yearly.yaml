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
  area_degrees: null # the side of a grid's cells
  areas: 10 # how many areas to keep, the most active first
  min_magnitude: null
  window_events: 50 # the six basic indicators describe this many of the latest mainshocks
  features: all # all 26, or basic for the 6 indicators
  least_weight: 0.8 # models with select_features keep the features that rank this high, from 0 to 1
  train_start: null
  validation_start: null
  test_start: null
  end: null
  rolling_end: null # where study=rolling stops; null is the catalog's end
