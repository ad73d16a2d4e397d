defaults:
  - base/sequences@_here_
  - _self_

name: sequence_net
network:
  _target_: quakecast.models.SummaryMlp
  hidden: 36
  dropout: 0.1
