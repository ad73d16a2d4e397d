"""The models of the events experiment. Each implements `PointProcess`, in process.py."""
