hydra:
  sweeper:
    params:
      model.training.learning_rate: tag(log, interval(0.002, 0.03))
      model.training.weight_penalty: tag(log, interval(0.3, 30.0))
      model.network.hidden: choice(16, 32, 64)
      model.network.window: choice(8, 16, 32)
