hydra:
  sweeper:
    params:
      model.training.learning_rate: tag(log, interval(0.0005, 0.005))
      model.training.weight_penalty: tag(log, interval(50.0, 2000.0))
      model.training.modulation_penalty: tag(log, interval(0.001, 0.05))
