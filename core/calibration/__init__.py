"""Fitting a model to measured heads and gains."""
