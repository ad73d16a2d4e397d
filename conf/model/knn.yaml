_target_: quakecast.models.EstimatorClassifier
name: knn
experiments: [yearly]
select_features: true
estimator:
  _target_: sklearn.neighbors.KNeighborsClassifier
choices: # values to try; the best on the validation years is used
  n_neighbors: [1, 2, 3, 5, 7, 10, 15]
