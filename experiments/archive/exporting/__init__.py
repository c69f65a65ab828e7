"""Writes sessions into a BIDS dataset."""
