"""Runs a plan's trials on a booth, real or simulated."""
