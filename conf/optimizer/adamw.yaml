_target_: torch.optim.AdamW
lr: null # null keeps the model's learning rate
betas: [0.9, 0.999]
weight_decay: 0.01
