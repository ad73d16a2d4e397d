defaults:
  - base/v1_indicators@_here_
  - _self_

name: recurrent
experiments: [monthly]
network:
  _target_: quakecast.models.indicator_networks.Recurrent
  hidden: [8]
  feedback: 4
