"""Solute transport, and heat and age as the same equation."""
