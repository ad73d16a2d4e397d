defaults:
  - base/v1_indicators@_here_
  - _self_

name: rbf
experiments: [monthly, yearly]
network:
  _target_: quakecast.models.indicator_networks.RadialBasis
  hidden: ${oc.select:data.rbf_hidden,[8]} # one or two layers
select_features: true # yearly only
