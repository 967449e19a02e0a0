"""Groundwater flow, cross-sections and the export to MODFLOW."""
