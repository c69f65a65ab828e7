from pydantic import Field

from protocols.faults import Faulty
from protocols.plugins import register
from protocols.source import AnySource, Gain, Source, Span
from protocols.units import Several
from stimuli_gen.mixing import overlay
from stimuli_gen.sound import Samples


@register
class Echo(Source):
    """A sound field: a direct sound and delayed copies of it. It lasts until the last copy ends."""

    name = "echo"
    level_of_whole = True

    direct: AnySource
    """Any sound, without a level."""
    delay: Several[Span] = Field(min_length=1, max_length=100)
    """From the direct sound to the echo, rounded to a sample. A list gives several echoes."""
    gain: Several[Gain] = (0.0,)
    """The echoes' level relative to the direct sound: one for all, or one for each."""

    @property
    def amplitudes(self) -> list[float]:
        gains_db = self.gain * len(self.delay) if len(self.gain) == 1 else self.gain
        return [10 ** (gain_db / 20) for gain_db in gains_db]

    def own_length_s(self) -> float:
        return self.direct.length_s + max(self.delay)

    def check(self) -> None:
        if len(self.amplitudes) != len(self.delay):
            raise Faulty(f"needs one value, or one for each of {len(self.delay)} delays.", "gain")
        if self.direct.level:
            raise Faulty("belongs to the whole field. Move it beside delay.", "direct", "level")

    def synthesize(self, n_samples: int, rate_hz: int) -> Samples:
        direct = self.direct.render(rate_hz).samples
        paths = zip((0.0, *self.delay), (1.0, *self.amplitudes), strict=True)
        return overlay(((direct, round(s * rate_hz), gain) for s, gain in paths), n_samples)
