"""The location models. Each implements `Forecaster`, in forecaster.py."""
