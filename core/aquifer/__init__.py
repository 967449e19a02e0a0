"""Builds an aquifer from its layers, its zones and its outline."""
