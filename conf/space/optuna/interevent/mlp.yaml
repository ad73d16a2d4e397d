hydra:
  sweeper:
    params:
      model.optimizer.learning_rate: tag(log, interval(0.003, 0.1))
      model.optimizer.weight_decay: tag(log, interval(0.001, 1.0))
