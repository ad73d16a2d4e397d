_target_: quakecast.models.EstimatorClassifier
name: svm
experiments: [yearly]
select_features: true
estimator:
  _target_: sklearn.svm.SVC
  C: 1.0
choices: # values to try; the best on the validation years is used
  kernel: [rbf, linear, poly]
