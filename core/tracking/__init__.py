"""Particle tracking: pathlines, protection zones, and the rings round one well."""
