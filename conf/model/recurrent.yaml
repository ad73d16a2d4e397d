defaults:
  - base/indicators@_here_
  - _self_

_target_: quakecast.models.NetworkClassifier
name: recurrent
experiments: [monthly]
network:
  _target_: quakecast.models.Recurrent
  hidden: [8]
  feedback: 4
