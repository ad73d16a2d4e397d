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
  binary: false # true feeds back 0 or 1, as the paper does, in place of the probability
