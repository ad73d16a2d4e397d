defaults:
  - base/catalog@_here_
  - _self_

name: sfbay
title: the San Francisco Bay region
bounds: [37.5, 40, -123.5, -116]
