hydra:
  sweeper:
    params:
      model.optimizer.damping: tag(log, interval(0.01, 100.0))
      model.network.hidden: choice([4], [8], [16], [8, 8])
