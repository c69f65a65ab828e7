"""Two markers at a steady pace, of which one is averaged."""

from benchmarks.made_up.decode import events as events

OPTIONS = {"events": ["0"], "folds": 5, "permutations": 99}
KINDS = 2
SPACING_S = 0.8
