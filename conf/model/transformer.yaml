defaults:
  - base/neural@_here_
  - _self_

name: transformer
network:
  _target_: quakecast.models.Transformer
  hidden: 32
  heads: 2
  layers: 2
  window: 32 # the events that each one attends to in a layer
training:
  weight_penalty: 30.0
