"""Cleaning and epoching that every EEG and MEG hook shares."""
