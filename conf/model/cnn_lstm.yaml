defaults:
  - base/heat_maps@_here_
  - _self_

name: cnn_lstm
standardise: true
network:
  _target_: quakecast.models.CnnLstm
  embedding_channels: 16
  hidden_channels: ${oc.select:lstm_channels,16}
