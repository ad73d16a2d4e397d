defaults:
  - base/heat_maps@_here_
  - _self_

name: unet
standardise: true
network:
  _target_: quakecast.models.UNet
  history: ${oc.select:history_frames,4} # how many past frames the network sees
  hidden_channels: 16
  depth: 2
