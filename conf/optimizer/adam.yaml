_target_: torch.optim.Adam
lr: null # null keeps the model's learning rate
betas: [0.9, 0.999]
