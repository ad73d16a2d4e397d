hydra:
  sweeper:
    params:
      model.learning_rate: tag(log, interval(0.0005, 0.01))
      model.network.depth: range(1, 3)
      model.network.hidden_channels: choice(8, 16, 24)
