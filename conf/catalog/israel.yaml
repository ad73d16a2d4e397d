defaults:
  - base/catalog@_here_
  - _self_

name: israel
title: Israel and its surroundings
