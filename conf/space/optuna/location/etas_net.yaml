hydra:
  sweeper:
    params:
      model.learning_rate: tag(log, interval(0.0005, 0.01))
      model.shrinkage: tag(log, interval(0.2, 5.0))
      model.hidden: choice(0, 16, 64)
      model.mix_learning_rate: tag(log, interval(0.01, 0.1))
