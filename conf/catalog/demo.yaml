defaults:
  - base/catalog@_here_
  - _self_

name: demo
title: a simulated catalog
simulated: true
bounds: [-2, 2, -140, -135]
