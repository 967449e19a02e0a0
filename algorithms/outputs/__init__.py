"""Writes a run's layers, and loads them into the project."""
