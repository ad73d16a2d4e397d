hydra:
  sweeper:
    params:
      model.learning_rate: tag(log, interval(0.0005, 0.01))
      model.shrinkage: tag(log, interval(0.1, 2.0))
      model.network.hidden_channels: choice(16, 32, 48)
      model.sampling.chunk_frames: choice(4, 6, 8)
