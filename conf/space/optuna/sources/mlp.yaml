hydra:
  sweeper:
    params:
      model.hidden: choice(4, 16, 64)
      model.optimizer.learning_rate: tag(log, interval(0.002, 0.05))
      model.optimizer.beta: interval(0.5, 0.95)
