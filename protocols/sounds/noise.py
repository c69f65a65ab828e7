from typing import Annotated, Literal

from pydantic import Field

from protocols.faults import Faulty
from protocols.plugins import register
from protocols.source import Frequency, Source
from protocols.units import Semitones
from stimuli_gen.noise import noise
from stimuli_gen.partials import highest_hz
from stimuli_gen.sound import Samples

_EXPONENTS = {"white": 0, "pink": 1, "brown": 2}


@register
class Noise(Source):
    """Gaussian noise. It is frozen: each presentation of a stimulus has the same waveform."""

    name = "noise"

    color: Literal["white", "pink", "brown"] = "white"
    """The spectrum is flat, or falls by 3 or by 6 dB an octave."""
    band: tuple[Frequency, Frequency] = (20.0, 20_000.0)
    """The lowest and highest frequency. The edges are vertical, and none lies above 20 kHz."""
    center: Frequency | None = None
    """In place of `band`: its geometric centre."""
    width: Annotated[Semitones, Field(gt=0, le=120)] = 12.0
    """The width of the band around `center`."""
    seed: int = Field(0, ge=0)
    """Each seed gives another waveform. Noises that share a seed are correlated."""

    def check(self) -> None:
        if self.band[0] >= self.band[1]:
            raise Faulty("needs the lower frequency first, and then a higher one.", "band")
        if self.center and "band" in self.model_fields_set:
            raise Faulty("can't be used with band. Keep one of them.", "center")
        if not self.center and "width" in self.model_fields_set:
            raise Faulty("needs a center. Add one, or give the band's two edges.", "width")

    def synthesize(self, n_samples: int, rate_hz: int) -> Samples:
        half = 2 ** (self.width / 24)
        low_hz, high_hz = (self.center / half, self.center * half) if self.center else self.band
        high_hz = min(high_hz, highest_hz(rate_hz) - (self.am.rate if self.am else 0))
        exponent = _EXPONENTS[self.color]
        return noise(
            n_samples, rate_hz, band_hz=(low_hz, high_hz), exponent=exponent, seed=self.seed
        )
