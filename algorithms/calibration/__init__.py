"""Calibration and uncertainty."""
