defaults:
  - base/v1_heat_maps@_here_
  - _self_

name: cnn
network:
  _target_: quakecast.models.cnn.Cnn
  history: ${oc.select:history_frames,4} # frames
  hidden_channels: 32
  layers: 3
