name: knn
experiments: [yearly]
select_features: true
estimator:
  _target_: sklearn.neighbors.KNeighborsClassifier
choices: # picked on the validation years
  n_neighbors: [1, 2, 3, 5, 7, 10, 15]
