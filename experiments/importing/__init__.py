"""Reads recordings that other systems made."""
