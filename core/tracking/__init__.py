"""Particle tracking: pathlines and travel times."""
