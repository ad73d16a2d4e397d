defaults:
  - base/heat_maps@_here_
  - _self_

name: cnn
network:
  _target_: quakecast.models.cnn.Cnn
  history: 4 # frames
  hidden_channels: 32
  layers: 3
