defaults:
  - base/indicators@_here_
  - _self_

_target_: quakecast.models.NetworkClassifier
name: rbf
experiments: [monthly, yearly]
network:
  _target_: quakecast.models.RadialBasis
  hidden: ${oc.select:data.rbf_hidden,[8]} # one or two layers
select_features: true # in yearly, use only the best-ranked features
