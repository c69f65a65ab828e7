import math
from functools import cached_property
from typing import Annotated

from pydantic import Field

from protocols.faults import blaming
from protocols.pitched import TimbreName
from protocols.plugins import register
from protocols.source import Envelope, Source
from protocols.units import File, Semitones, Unit
from stimuli_gen.melody import Score, parse_notes, play, read_midi
from stimuli_gen.mixing import overlay
from stimuli_gen.sound import Samples
from stimuli_gen.timbres import TIMBRES


@register
class Melody(Source):
    """Notes in equal temperament, from `notes` or from a MIDI `file`."""

    name = "melody"
    suffixes = (".mid", ".midi")
    level_of_whole = True

    notes: str | None = None
    """As in `C4 E4:0.5 r:1/2 C4+G4:2`. Each lasts one beat, or the beats after its colon. `r` is
    a rest, `+` joins notes that sound together, and bar lines are ignored."""
    file: File | None = None
    """A MIDI file, or a folder of them. Drums are left out; all else is played in `timbre`."""
    tempo: Annotated[float, Unit("bpm", "tempo", '"120 bpm"'), Field(ge=10, le=2000)] | None = None
    """By default 120 bpm, or the MIDI file's own."""
    transpose: Annotated[Semitones, Field(ge=-60, le=60)] = 0.0
    """Moves every note."""
    timbre: TimbreName = "piano"
    """The synthetic voice."""
    note_envelope: Envelope | None = None
    """In place of the timbre's own. It is shortened to fit each note."""
    loop: bool = False
    """Repeat a melody that is shorter than `duration`, in place of silence after it."""

    @cached_property
    def score(self) -> Score:
        with blaming("file" if self.file else "notes"):
            return read_midi(self.file) if self.file else parse_notes(self.notes or "")

    @property
    def _stretch(self) -> float:
        return self.score.tempo_bpm / self.tempo if self.tempo else 1.0

    def own_length_s(self) -> float:
        return self.score.duration_s * self._stretch

    def check(self) -> None:
        if (self.notes is None) == (self.file is None):
            raise ValueError("a melody needs either notes or a MIDI file, and not both.")
        if self.own_length_s() < 0.01:
            raise ValueError("the melody is shorter than 10 ms. Lengthen its notes.")

    def synthesize(self, n_samples: int, rate_hz: int) -> Samples:
        timbre = TIMBRES[self.timbre]
        envelope = self.note_envelope.adsr if self.note_envelope else timbre.envelope
        period = self.own_length_s() * rate_hz
        once = play(
            self.score,
            timbre,
            envelope,
            min(n_samples, round(period)),
            rate_hz,
            stretch=self._stretch,
            semitones=self.transpose,
        )
        rounds = math.ceil(n_samples / period) if self.loop else 1
        return overlay(((once, round(index * period), 1.0) for index in range(rounds)), n_samples)
