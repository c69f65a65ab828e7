"""Folds, baselines, intervals and permutation tests: what makes a score believable."""
