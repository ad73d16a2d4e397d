defaults:
  - base/earthquakenpp@_here_
  - _self_

name: scedc_30
title: southern California (SCEDC, M ≥ 3)
benchmark_file: SCEDC_catalog.csv
polygon: [[32.0, -122.0], [32.0, -114.0], [37.0, -114.0], [37.0, -122.0]]
