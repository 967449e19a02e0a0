"""Pathlines and well protection."""
