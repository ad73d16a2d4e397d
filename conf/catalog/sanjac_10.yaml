defaults:
  - base/earthquakenpp@_here_
  - _self_

name: sanjac_10
title: the San Jacinto fault zone (QTM, M ≥ 1)
benchmark_file: SanJac_catalog.csv
polygon: [[33.0, -117.0], [33.0, -116.0], [34.0, -116.0], [34.0, -117.0]]
