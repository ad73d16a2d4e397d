defaults:
  - base/catalog@_here_
  - _self_

name: world # <data_dir>/world/comcat.csv.gz
title: the world's catalog
