"""Picks the calls, runs the jobs, caches, saves the derivatives and assembles the report."""
