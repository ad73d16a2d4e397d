_target_: quakecast.models.EstimatorClassifier
name: mifn
experiments: [yearly]
select_features: false
estimator:
  _target_: quakecast.models.MultiObjectiveIFN
  significance: 0.001
