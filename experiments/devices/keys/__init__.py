"""Keyboards and button boxes."""
