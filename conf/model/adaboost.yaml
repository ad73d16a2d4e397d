_target_: quakecast.models.EstimatorClassifier
name: adaboost
experiments: [yearly]
select_features: false
estimator:
  _target_: sklearn.ensemble.AdaBoostClassifier
  n_estimators: 10
  estimator:
    _target_: sklearn.tree.DecisionTreeClassifier
    criterion: entropy
    max_depth: 3
