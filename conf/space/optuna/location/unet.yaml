hydra:
  sweeper:
    params:
      model.learning_rate: tag(log, interval(0.0003, 0.004))
      model.network.depth: range(1, 3)
      model.network.hidden_channels: choice(8, 16, 24)
