"""Calibration with a sound level meter."""
