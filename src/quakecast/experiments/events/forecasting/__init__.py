"""Forecasts over days to months, from simulated continuations of a catalog."""
