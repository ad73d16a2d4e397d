defaults:
  - base/v1_heat_maps@_here_
  - _self_

name: cnn_lstm
network:
  _target_: quakecast.models.cnn_lstm.CnnLstm
  embedding_channels: 16
  hidden_channels: 32
