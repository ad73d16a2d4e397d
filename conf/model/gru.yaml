defaults:
  - base/neural@_here_
  - _self_

name: gru
network:
  _target_: quakecast.models.Gru
  hidden: 32
