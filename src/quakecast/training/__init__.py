"""LightningModules, optimizers and the fitting loop."""
