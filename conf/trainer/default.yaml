# Any other argument of Lightning's Trainer can be added: +trainer.deterministic=true
accelerator: auto # CUDA if there is a device, else the CPU
devices: 1
precision: auto # bf16 or fp16 mixed on CUDA, bf16 on CPUs that have it natively, else fp32
max_epochs: null # of any network; null leaves each model its own number
