defaults:
  - base/v1_heat_maps@_here_
  - _self_

name: unet
network:
  _target_: quakecast.models.unet.UNet
  history: ${oc.select:history_frames,4} # frames
  hidden_channels: 16
  depth: 2
