defaults:
  - base/catalog@_here_
  - _self_

name: file
title: your catalog
