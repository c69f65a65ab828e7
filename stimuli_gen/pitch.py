"""Note names and equal temperament, with A4 at 440 Hz."""

import math
import re

_STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}
_NOTE = re.compile(r"([a-gA-G])([#♯b♭]?)(10|\d)")


def note_number(name: str) -> int | None:
    """The MIDI number of a name such as "C4" (60), "g#7" or "B♭3"; None for any other text."""
    if not (match := _NOTE.fullmatch(name)):
        return None
    return 12 * (int(match[3]) + 1) + _STEPS[match[1].lower()] + _ACCIDENTALS[match[2]]


def pitch_hz(number: float) -> float:
    """The frequency of a MIDI note number."""
    return 440.0 * 2.0 ** ((number - 69) / 12)


def number_of(frequency_hz: float) -> float:
    """The reverse of `pitch_hz`."""
    return 69 + 12 * math.log2(frequency_hz / 440)


def note_name(number: int) -> str:
    names = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
    return f"{names[number % 12]}{number // 12 - 1}"
