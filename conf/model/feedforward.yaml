defaults:
  - base/indicators@_here_
  - _self_

_target_: quakecast.models.NetworkClassifier
name: feedforward
experiments: [monthly, yearly]
network:
  _target_: quakecast.models.FeedForward
  hidden: [8, 8]
select_features: true # in yearly, use only the best-ranked features
