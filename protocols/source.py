"""What every sound in a protocol has in common: length, level, ear, envelope and modulation."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema, model_validator

from protocols.faults import Faulty
from protocols.plugins import build
from protocols.units import Decibels, Hertz, Level, Options, Percent, Seconds, spell
from stimuli_gen import levels
from stimuli_gen.envelope import Adsr, Shape, level_glide, modulation
from stimuli_gen.refusal import Refusal
from stimuli_gen.sound import Samples, along_time
from stimuli_gen.timbres import RAMPS

MAX_DURATION_S = 600.0
_SHORTEST_BODY_S = 0.005  # a shorter one may hold little but a zero crossing

Span = Annotated[Seconds, Field(ge=0, le=MAX_DURATION_S)]
Frequency = Annotated[Hertz, Field(ge=1, le=20_000)]
Gain = Annotated[Decibels, Field(ge=-200, le=200)]


class Envelope(Options):
    """How a sound rises and falls. All four segments lie within its duration."""

    attack: Span = 0.01
    """From silence to the peak."""
    decay: Span = 0.0
    """From the peak to the sustain."""
    sustain: Annotated[Decibels, Field(ge=-200, le=0)] = 0.0
    """The level held after the decay, relative to the peak, as in `-6 dB`."""
    release: Span = 0.01
    """From the sustain to silence."""
    shape: Shape | tuple[Shape, Shape, Shape] = "cosine"
    """The curve of every segment, or a list for attack, decay and release."""

    @model_validator(mode="after")
    def _reaches_its_sustain(self) -> Self:
        if self.sustain and not self.decay:
            raise Faulty("needs a decay to reach it without a click. Add decay.", "sustain")
        return self

    @property
    def adsr(self) -> Adsr:
        shapes = (self.shape,) * 3 if isinstance(self.shape, str) else self.shape
        return Adsr(self.attack, self.decay, 10 ** (self.sustain / 20), self.release, shapes)


class AmplitudeModulation(Options):
    """Multiplies the sound by 1 + depth · sin(2π · rate · t)."""

    rate: Annotated[Hertz, Field(gt=0, le=2000)]
    """Cycles a second."""
    depth: Annotated[Percent, Field(ge=0, le=100)] = 100.0
    """100 % goes down to silence."""


@dataclass(frozen=True, eq=False)
class Shaped:
    """A source's sound before any calibration."""

    samples: Samples  # (n,) or (n, 2); the number of decibels that they measure is the level
    body: slice | None  # where the level is measured; None for the whole


class Source(Options):
    """A kind of sound. A subclass has a `name`, its options as fields, and `synthesize`."""

    kind: ClassVar[str] = "sound"
    name: ClassVar[str]
    suffixes: ClassVar[tuple[str, ...]] = ()  # what to take from a folder given as `file`
    level_of_whole: ClassVar[bool] = False

    duration: Annotated[Seconds, Field(ge=1e-4, le=MAX_DURATION_S)] | None = None
    """Its length, with the envelope. A recording, melody, echo or mix has one of its own."""
    level: Level | None = None
    """RMS at the louder ear, from the end of the attack to the start of the release; of a
    recording, echo or melody, over the whole sound. Every stimulus needs one."""
    ear: Literal["both", "left", "right"] = "both"
    """Where it is played. A stereo sound is mixed to mono for one ear."""
    envelope: Envelope | None = None
    """By default the timbre's own, or 10 ms cosine ramps. A sound with a length of its own gets
    a ramp only where it is cut."""
    am: AmplitudeModulation | None = None
    """Amplitude modulation."""
    level_glide: Gain = 0.0
    """How much the level rises from start to end, evenly in dB. `level` is still the RMS."""

    def synthesize(self, n_samples: int, rate_hz: int) -> Samples:
        """The waveform at any scale, with no envelope: shape (n_samples,) or (n_samples, 2)."""
        raise NotImplementedError

    def own_length_s(self) -> float | None:
        """How long it is if no duration is given; None if it needs one."""
        return None

    def own_envelope(self) -> Adsr:
        """The envelope if none is given."""
        if (own_s := self.own_length_s()) is None:
            return RAMPS
        return Adsr() if abs(self.length_s - own_s) < 1e-9 else Adsr(release_s=RAMPS.release_s)

    @property
    def level_unit(self) -> str | None:
        """The unit that the sound's level is fixed in, if it is."""
        return self.level.unit if self.level else None

    @property
    def length_s(self) -> float:
        return self.duration or self.own_length_s() or 0.0

    def check(self) -> None:
        """Raises ValueError if the options don't go together."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        self.check()
        if not self.length_s:
            raise ValueError('the option "duration" is missing. Add it, as in "duration: 500 ms".')
        if self.length_s > MAX_DURATION_S:
            raise ValueError(
                f"the sound lasts {self.length_s:.0f} s, over the limit of {MAX_DURATION_S:.0f} s. "
                "Give it a shorter duration."
            )
        if shape := self.envelope:
            needed_s = shape.attack + shape.decay + shape.release
            if needed_s > self.length_s + 1e-9:
                raise Faulty(
                    f"attack, decay and release take {spell(needed_s, 's')}, but the sound lasts "
                    f"{spell(self.length_s, 's')}. Shorten them.",
                    "envelope",
                )
        return self

    def render(self, rate_hz: int, *, default_level: Level | None = None) -> Shaped:
        """The sound with its envelope, at its level and in its ear."""
        count = max(round(self.length_s * rate_hz), 1)
        carrier = self._carrier(count, rate_hz)
        adsr = self.envelope.adsr if self.envelope else self.own_envelope().fitted(self.length_s)
        samples: Samples = carrier * along_time(adsr.gains(count, rate_hz), carrier)
        body = None if self.level_of_whole else adsr.body(count, rate_hz)
        measured = samples
        if body and body.stop - body.start < _SHORTEST_BODY_S * rate_hz:
            measured, body = carrier, None
        if level := self.level or (None if self.level_unit else default_level):
            if level.unit == "dBA":
                measured = levels.filtered(measured, rate_hz, levels.a_bins)
            if not (power := levels.power(measured, body, count)) > 1e-24:
                raise Refusal(f"it is silent, so it can't be set to {level}.")
            samples *= 10 ** ((level.db - levels.decibels(power)) / 20)
        if self.ear != "both":
            samples = np.outer(samples, [self.ear == "left", self.ear == "right"])
        return Shaped(samples, body)

    def _carrier(self, count: int, rate_hz: int) -> Samples:
        samples: Samples = np.asarray(self.synthesize(count, rate_hz), dtype=float)
        if samples.shape not in ((count,), (count, 2)):
            raise Refusal(
                f"{type(self).__name__}.synthesize must return the shape ({count},) or "
                f"({count}, 2). It returned the shape {samples.shape}."
            )
        if not np.isfinite(samples.sum()):
            raise Refusal(f"{type(self).__name__}.synthesize returned NaN or infinity.")
        if self.ear != "both" and samples.ndim == 2:
            samples = samples.mean(axis=1)
        if self.am:
            gains = modulation(count, rate_hz, frequency_hz=self.am.rate, depth=self.am.depth / 100)
            samples = samples * along_time(gains, samples)
        if self.level_glide:
            samples = samples * along_time(level_glide(count, change_db=self.level_glide), samples)
        return samples


def _nested(data: Any, info: ValidationInfo) -> Source:
    return data if isinstance(data, Source) else build("sound", data, info.context)


# A sound of any kind, inside another.
AnySource = Annotated[
    Source, PlainValidator(_nested), WithJsonSchema({"type": "object", "x-kind": "sound"})
]
