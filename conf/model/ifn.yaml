_target_: quakecast.models.EstimatorClassifier
name: ifn
experiments: [yearly]
select_features: false
estimator:
  _target_: quakecast.models.IFN
  significance: 0.001
