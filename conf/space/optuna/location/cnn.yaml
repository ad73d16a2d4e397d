hydra:
  sweeper:
    params:
      model.learning_rate: tag(log, interval(0.0003, 0.004))
      model.network.history: choice(2, 4, 8)
      model.network.layers: range(2, 5)
