"""One LightningDataModule per experiment."""
