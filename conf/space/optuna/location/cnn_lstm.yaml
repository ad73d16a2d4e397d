hydra:
  sweeper:
    params:
      model.learning_rate: tag(log, interval(0.0005, 0.01))
      model.prior_strength: interval(0.5, 1.0)
      model.network.hidden_channels: choice(16, 32, 48)
      model.sampling.chunk_frames: choice(2, 3, 6)
