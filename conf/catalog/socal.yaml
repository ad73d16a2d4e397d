defaults:
  - base/catalog@_here_
  - _self_

name: socal
title: southern California
bounds: [32, 37, -122, -114]
