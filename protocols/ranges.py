"""Ranges of values for `vary`."""

import math
from typing import Self

from pydantic import Field, model_validator

from protocols.faults import Faulty, blaming
from protocols.units import LEVEL_UNITS, Options, quantity, spell
from stimuli_gen.pitch import note_name, note_number

MAX_STIMULI = 5000


class Range(Options):
    """Values in even steps, upwards or downwards."""

    start: str = Field(alias="from")
    """The first value."""
    to: str
    """The last value, if a step lands on it."""
    step: str
    """In the values' own unit; in dB for levels; in Hz, semitones or octaves for frequencies."""

    @model_validator(mode="after")
    def _can_be_walked(self) -> Self:
        self.values()
        return self

    def values(self) -> list[tuple[str, str]]:
        """Each value as a protocol would write it, and in short for a name."""
        with blaming("from"):
            first, unit = quantity(self.start)
        with blaming("to"):
            last, last_unit = quantity(self.to)
        with blaming("step"):
            step, step_unit = quantity(self.step)
        if last_unit != unit:
            raise Faulty(f'"{self.to}" needs the same kind of unit as "{self.start}".', "to")
        if unit == "Hz" and step_unit == "semitones" and min(first, last) > 0:
            steps = _steps(12 * math.log2(last / first), step)
            return [self._pitch(first, semitones) for semitones in steps]
        wanted = "dB" if unit in LEVEL_UNITS else unit
        if step_unit not in (unit, wanted):
            advice = f"Give it in {wanted}." if wanted else "Give a plain number."
            raise Faulty(f'"{self.step}" is no step from "{self.start}". {advice}', "step")
        values = [round(first + change, 12) + 0.0 for change in _steps(last - first, step)]
        return [(f"{value:.12g} {unit}".strip(), spell(value, unit)) for value in values]

    def _pitch(self, first_hz: float, semitones: float) -> tuple[str, str]:
        value_hz = first_hz * 2 ** (semitones / 12)
        number = note_number(self.start)
        if number is not None and semitones.is_integer():
            return f"{value_hz!r} Hz", note_name(number + int(semitones))
        return f"{value_hz!r} Hz", spell(value_hz, "Hz")


def _steps(span: float, step: float) -> list[float]:
    if not step or abs(span / step) >= MAX_STIMULI:
        raise Faulty(f"is too small: it gives over the limit of {MAX_STIMULI:,} stimuli.", "step")
    count = math.floor(abs(span / step) + 1e-6) + 1
    return [index * math.copysign(step, span) for index in range(count)]
