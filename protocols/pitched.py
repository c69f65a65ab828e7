"""What tones and chords have in common: their harmonics, and movement in frequency."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from protocols.faults import Faulty
from protocols.source import Frequency, Gain, Source
from protocols.units import Decibels, Hertz, Options, Semitones
from stimuli_gen.envelope import Adsr
from stimuli_gen.sound import Samples
from stimuli_gen.timbres import TIMBRES, Timbre, harmonic_timbre, voice

TimbreName = Literal["sine", "piano", "harp", "fm_voice", "pad", "scream", "choir", "wind"]

MAX_HARMONICS = 500
_SIDEBANDS = 6  # of frequency modulation beyond its swing, which are too strong to let alias


class FrequencyModulation(Options):
    """Swings the pitch up and down as a sine."""

    rate: Annotated[Hertz, Field(gt=0, le=1000)]
    """Cycles a second."""
    depth: Annotated[Semitones, Field(ge=0, le=24)]
    """From the centre to each extreme, as in `50 cents`."""


class Pitched(Source):
    harmonics: int = Field(1, ge=1, le=MAX_HARMONICS)
    """How many, with the fundamental, all in sine phase. Any above 20 kHz are left out."""
    rolloff: Annotated[Decibels, Field(ge=-60, le=60)] = 0.0
    """How much the harmonics fall with each octave."""
    harmonic_levels: tuple[Gain, ...] = Field((), max_length=MAX_HARMONICS)
    """In place of `harmonics`: the relative level of each, from the fundamental up."""
    timbre: TimbreName | None = None
    """In place of `harmonics`: a synthetic voice with an envelope of its own."""
    fm: FrequencyModulation | None = None
    """Frequency modulation."""
    glide_to: Frequency | None = None
    """Where the frequency, or a chord's first note, ends. It moves evenly in semitones."""

    def frequencies_hz(self) -> Sequence[float]:
        raise NotImplementedError

    def check(self) -> None:
        given = {
            "harmonics": self.harmonics > 1 or self.rolloff,
            "harmonic_levels": self.harmonic_levels,
            "timbre": self.timbre,
        }
        if len(both := [name for name, value in given.items() if value]) > 1:
            raise Faulty(f"can't be used with {both[0]}. Keep one of them.", both[1])

    def own_envelope(self) -> Adsr:
        return self._timbre().envelope

    def synthesize(self, n_samples: int, rate_hz: int) -> Samples:
        timbre, bend = self._timbre(), self._bend(n_samples, rate_hz)
        sideband_hz = (self.am.rate if self.am else 0) + (
            _SIDEBANDS * self.fm.rate if self.fm else 0
        )
        notes = (
            voice(timbre, frequency_hz, n_samples, rate_hz, bend=bend, sideband_hz=sideband_hz)
            for frequency_hz in self.frequencies_hz()
        )
        return sum(notes, start=next(notes))

    def _timbre(self) -> Timbre:
        if self.timbre:
            return TIMBRES[self.timbre]
        levels_db = self.harmonic_levels or -self.rolloff * np.log2(np.arange(self.harmonics) + 1)
        return harmonic_timbre([10 ** (level_db / 20) for level_db in levels_db])

    def _bend(self, n_samples: int, rate_hz: int) -> Samples | None:
        if not (self.fm or self.glide_to):
            return None
        first_hz = self.frequencies_hz()[0]
        octaves = np.linspace(0, np.log2((self.glide_to or first_hz) / first_hz), n_samples)
        if self.fm:
            angles = 2 * np.pi * self.fm.rate / rate_hz * np.arange(n_samples)
            octaves += self.fm.depth / 12 * np.sin(angles)
        return 2**octaves
