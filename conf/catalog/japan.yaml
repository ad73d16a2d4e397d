defaults:
  - base/catalog@_here_
  - _self_

name: japan
title: Japan
bounds: [26, 46, 124, 149]
