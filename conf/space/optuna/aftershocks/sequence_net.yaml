hydra:
  sweeper:
    params:
      model.training.learning_rate: tag(log, interval(0.002, 0.02))
      model.training.weight_decay: tag(log, interval(0.02, 1.0))
      model.training.input_noise: interval(0.0, 0.4)
      model.network.hidden: choice(24, 36, 64)
      model.network.dropout: interval(0.0, 0.3)
