name: tree
experiments: [yearly]
select_features: false
estimator:
  _target_: sklearn.tree.DecisionTreeClassifier
  # CART; the paper's J48 is C4.5, which scikit-learn lacks.
  criterion: entropy
  min_samples_leaf: 2
choices: # picked on the validation years
  max_depth: [1, 2, 3, 5, 8]
