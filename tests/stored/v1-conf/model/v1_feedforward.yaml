defaults:
  - base/v1_indicators@_here_
  - _self_

name: feedforward
experiments: [monthly, yearly]
network:
  _target_: quakecast.models.indicator_networks.FeedForward
  hidden: [8, 8]
select_features: true # yearly only
