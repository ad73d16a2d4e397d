defaults:
  - base/heat_maps@_here_
  - _self_

name: cnn
standardise: true
network:
  _target_: quakecast.models.Cnn
  history: ${oc.select:history_frames,4} # how many past frames the network sees
  hidden_channels: 32
  layers: 3
