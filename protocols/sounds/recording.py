from dataclasses import replace
from functools import cached_property

from pydantic import Field

from protocols.faults import Faulty, blaming
from protocols.plugins import register
from protocols.source import Source
from protocols.units import File, Seconds
from stimuli_gen.envelope import Adsr
from stimuli_gen.mixing import overlay
from stimuli_gen.sound import Samples
from stimuli_gen.sound_files import looped, read_recording, recording_length_s
from stimuli_gen.timbres import RAMPS


@register
class Recording(Source):
    """A mono or stereo sound file at any rate. Where it is cut, it gets a 10 ms ramp."""

    name = "recording"
    suffixes = (".wav", ".flac", ".ogg", ".oga", ".opus", ".aif", ".aiff", ".mp3")
    level_of_whole = True

    file: File
    """A WAV, FLAC, OGG, AIFF or MP3 file; or a folder, for one stimulus from each file in it."""
    start: Seconds = Field(0.0, ge=0)
    """Where in the file to begin."""
    loop: bool = False
    """Repeat a file that is shorter than `duration`."""

    @cached_property
    def _file_s(self) -> float:
        with blaming("file"):
            return recording_length_s(self.file)

    def own_length_s(self) -> float:
        return self._file_s - self.start

    def own_envelope(self) -> Adsr:
        return replace(super().own_envelope(), attack_s=RAMPS.attack_s if self.start else 0.0)

    def check(self) -> None:
        lasts = f'"{self.file.name}" lasts only {self._file_s:.3f} s'
        if self.own_length_s() < 1e-4:
            raise Faulty(f"is past the end: {lasts}.", "start")
        if self.length_s > self.own_length_s() + 1e-3 and not self.loop:
            raise Faulty(f'is too long: {lasts}. Shorten it, or add "loop: true".', "duration")

    def synthesize(self, n_samples: int, rate_hz: int) -> Samples:
        samples = read_recording(self.file, rate_hz, start_s=self.start, duration_s=self.length_s)
        if self.length_s > self.own_length_s() + 1e-3:
            samples = looped(samples, n_samples, rate_hz)
        return overlay([(samples, 0, 1.0)], n_samples)
