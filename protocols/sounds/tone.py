from protocols.pitched import Pitched
from protocols.plugins import register
from protocols.source import Frequency


@register
class Tone(Pitched):
    """A pure tone, or one with harmonics."""

    name = "tone"

    frequency: Frequency
    """The fundamental."""

    def frequencies_hz(self) -> list[float]:
        return [self.frequency]
