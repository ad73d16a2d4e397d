defaults:
  - base/earthquakenpp@_here_
  - _self_

name: white_06
title: the San Jacinto fault zone (White et al., M ≥ 0.6)
benchmark_file: WHITE_catalog.csv
polygon: [[33.599, -117.133], [33.966, -116.83], [33.554, -116.119], [33.182, -116.429]]
