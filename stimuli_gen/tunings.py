"""The pitches of a keyboard's keys in tunings other than the usual one."""

import math
from collections.abc import Sequence


def _from_fifths(fifth: float) -> tuple[float, ...]:
    """A chain of fifths from the minor third to the augmented fifth, brought into one octave."""
    return (*sorted(count * fifth % 12 for count in range(-3, 9))[1:], 12.0)


_JUST = (16 / 15, 9 / 8, 6 / 5, 5 / 4, 4 / 3, 45 / 32, 3 / 2, 8 / 5, 5 / 3, 9 / 5, 15 / 8, 2)

# In semitones above the tonic, for each further key. The last is where the scale starts again.
TUNINGS = {
    "just": tuple(12 * math.log2(ratio) for ratio in _JUST),
    "pythagorean": _from_fifths(12 * math.log2(3 / 2)),
    "meantone": _from_fifths(3 * math.log2(5)),
}


def retuned(number: float, steps: Sequence[float], tonic: float) -> float:
    """Where a key sounds, as a MIDI number. The key nearest to `tonic` sounds at `tonic`."""
    key = round(number)
    period, step = divmod(key - round(tonic), len(steps))
    return tonic + period * steps[-1] + (0.0, *steps)[step] + number - key
