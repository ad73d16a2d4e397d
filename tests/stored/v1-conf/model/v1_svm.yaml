name: svm
experiments: [yearly]
select_features: true
estimator:
  _target_: sklearn.svm.SVC
  C: 1.0
choices: # picked on the validation years
  kernel: [rbf, linear, poly]
