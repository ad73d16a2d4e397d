name: ifn
experiments: [yearly]
select_features: false
estimator:
  _target_: quakecast.models.ifn.IFN
  significance: 0.001
