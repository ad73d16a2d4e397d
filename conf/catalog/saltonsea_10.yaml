defaults:
  - base/earthquakenpp@_here_
  - _self_

name: saltonsea_10
title: the Salton Sea (QTM, M ≥ 1)
benchmark_file: SaltonSea_catalog.csv
polygon: [[32.5, -116.0], [32.5, -115.0], [33.3, -115.0], [33.3, -116.0]]
