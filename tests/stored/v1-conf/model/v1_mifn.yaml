name: mifn
experiments: [yearly]
select_features: false
estimator:
  _target_: quakecast.models.ifn.MultiObjectiveIFN
  significance: 0.001
