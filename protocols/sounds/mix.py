import math
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, model_validator

from protocols.faults import Faulty
from protocols.plugins import build, register
from protocols.source import AnySource, Gain, Source, Span
from protocols.units import Level, Options, Seconds
from stimuli_gen.mixing import overlay
from stimuli_gen.noise import uniform
from stimuli_gen.refusal import Refusal
from stimuli_gen.sound import Samples

_MAX_OVERLAP = 20  # copies of one part that sound at once


class Part(Options):
    """Any sound's options, and these beside them."""

    source: AnySource
    onset: Span = 0.0
    """When it starts."""
    gain: Gain = 0.0
    """Its level relative to the other parts, which are equal by default."""
    every: Annotated[Seconds, Field(ge=0.001)] | None = None
    """Start it again at this interval, until the mix ends."""
    jitter: Span = 0.0
    """Delay each start by up to this much. The delays are the same at every presentation."""

    @model_validator(mode="wrap")
    @classmethod
    def _split(cls, data: Any, handler: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or isinstance(data.get("source"), Source):
            return handler(data)
        own = [name for name in cls.model_fields if name != "source"]
        rest = {key: value for key, value in data.items() if key not in own}
        source = build("sound", rest, info.context, also=own)
        return handler({key: data[key] for key in own if key in data} | {"source": source})


@register
class Mix(Source):
    """Sounds added together. Give the mix a level, or give each part its own."""

    name = "mix"

    parts: tuple[Part, ...] = Field(min_length=1, max_length=100)
    """The sounds. A tone, chord or noise with no duration takes that of the mix."""

    @model_validator(mode="before")
    @classmethod
    def _share_duration(cls, data: Any) -> Any:
        if not (
            isinstance(data, dict) and "duration" in data and isinstance(data.get("parts"), list)
        ):
            return data
        parts = [
            {"duration": data["duration"]} | part
            if isinstance(part, dict) and part.get("sound") in ("tone", "chord", "noise")
            else part
            for part in data["parts"]
        ]
        return data | {"parts": parts}

    @property
    def level_unit(self) -> str | None:
        units = (part.source.level_unit for part in self.parts if part.source.name != "silence")
        return super().level_unit or next(units, None)

    def own_length_s(self) -> float:
        return max(
            (self.duration if part.every and self.duration else part.onset)
            + part.jitter
            + part.source.length_s
            for part in self.parts
        )

    def check(self) -> None:
        units = {part.source.level_unit for part in self.parts if part.source.name != "silence"}
        if len(units) > 1 and units != {"dB SPL", "dBA"}:
            raise Faulty("needs a level on all or none, and dBFS on all or none.", "parts")
        if self.level and units - {None}:
            raise Faulty("is already set by the parts. Remove it, or give them a gain.", "level")
        for index, part in enumerate(self.parts):
            if part.onset >= self.length_s:
                raise Faulty("is after the end of the mix.", "parts", index, "onset")
            if part.every and not self.duration:
                raise Faulty("needs the mix to have a duration.", "parts", index, "every")
            if part.every and part.source.length_s > _MAX_OVERLAP * part.every:
                message = f"would overlap more than {_MAX_OVERLAP} copies. Shorten the part."
                raise Faulty(message, "parts", index, "every")

    def synthesize(self, n_samples: int, rate_hz: int) -> Samples:
        return overlay(self._layers(rate_hz), n_samples)

    def _layers(self, rate_hz: int) -> Iterator[tuple[Samples, int, float]]:
        for index, part in enumerate(self.parts):
            samples = part.source.render(rate_hz, default_level=Level(0, "dBFS")).samples
            if samples.ndim == 2 and self.ear != "both" and part.source.level_unit:
                raise Refusal(
                    f"part {index + 1} would lose its level when mixed to one ear. "
                    'Give "ear" to the parts in place of the mix.'
                )
            count = math.ceil((self.length_s - part.onset) / part.every) if part.every else 1
            for repeat, share in enumerate(uniform(count, seed=index)):
                onset_s = part.onset + repeat * (part.every or 0) + share * part.jitter
                yield samples, round(onset_s * rate_hz), 10 ** (part.gain / 20)
