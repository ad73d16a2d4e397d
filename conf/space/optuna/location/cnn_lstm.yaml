hydra:
  sweeper:
    params:
      model.learning_rate: tag(log, interval(0.0003, 0.004))
      model.network_shrinkage: tag(log, interval(3000, 100000))
      model.network.hidden_channels: choice(16, 32, 48)
      model.sampling.chunk_frames: choice(4, 6, 8)
