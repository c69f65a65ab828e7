from itertools import pairwise

import pytest

from analysis_hooks.dataset import natural_order
from analysis_hooks.figures.wording import counts_text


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


@pytest.mark.parametrize(
    ("counts", "text"),
    [
        ({"sound": 160}, "160"),
        ({"1": 101, "2": 96}, "197 (101 of “1”; 96 of “2”)"),
        ({"37": 16, "49": 15, "61": 16}, "47, over 3 values with 15 to 16 each"),
        ({"echo_100ms": 4, "echo_20ms": 5}, "9 (5 of “echo_20ms”; 4 of “echo_100ms”)"),
    ],
)
def test_a_count_is_not_mistaken_for_its_class(counts, text):
    assert counts_text(counts) == text
