"""Saturated groundwater flow."""
