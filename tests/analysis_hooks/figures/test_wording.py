from itertools import pairwise

import pytest

from analysis_hooks.dataset import natural_order


@pytest.mark.parametrize(
    "names",
    [
        ["tone_500Hz", "tone_1kHz", "tone_1.5kHz"],
        ["echo_5ms", "echo_20ms", "echo_1s"],
        ["tone_-30dBFS", "tone_-20dBFS", "tone_0dBFS"],
        ["chord_2-3-4", "chord_2-5-6", "chord_10-11-12"],
        ["run-2", "run-10", "silence"],
    ],
)
def test_stimuli_are_ordered_by_their_quantities(names):
    assert all(natural_order(a) < natural_order(b) for a, b in pairwise(names))
