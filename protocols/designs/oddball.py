from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from protocols.design import MAX_TRIALS, Count, Design, Gap, Trials, named
from protocols.draw import Draw
from protocols.faults import Faulty
from protocols.plugins import register
from protocols.source import MAX_DURATION_S
from protocols.stimulus import Stimulus
from protocols.units import Percent, spell


@register
class Oddball(Design):
    """A frequent standard with rare deviants among it, and no question.

    A trial is a whole sequence, so its timing is exact to the sample. Every stimulus but the
    standard is a deviant, and they come equally often.
    """

    name = "oddball"

    standard: str
    """The name of the standard stimulus."""
    deviants: Annotated[Percent, Field(gt=0, le=50)] = 15.0
    """The deviants' share of each sequence, rounded to a whole sound."""
    spacing: int = Field(2, ge=0)
    """The fewest standards before each deviant."""
    soa: Gap = (1.0,)
    """From one sound's start to the next one's."""
    length: int = Field(40, ge=2, le=2000)
    """The sounds in a sequence."""
    repeats: Count = 1
    """The number of sequences."""

    @property
    def _deviant_count(self) -> int:
        return round(self.length * self.deviants / 100)

    def check(self, stimuli: Sequence[Stimulus]) -> None:
        if len(named(stimuli, self.standard, "standard")) == len(stimuli):
            raise Faulty("needs another stimulus beside it, as the deviant.", "standard")
        if not self._deviant_count:
            raise Faulty(f"is less than one of the {self.length} sounds in a sequence.", "deviants")
        if self._deviant_count * (self.spacing + 1) > self.length:
            raise Faulty("has no room with this spacing. Lower one of them.", "deviants")
        if self.soa[0] < (longest_s := max(stimulus.duration_s for stimulus in stimuli)):
            raise Faulty(f"is shorter than a sound of {spell(longest_s, 's')}.", "soa")
        if self.length * self.soa[-1] > MAX_DURATION_S:
            message = f"would make a sequence of over {MAX_DURATION_S:g} s. Use more repeats."
            raise Faulty(message, "length")
        if self.length * self.repeats > MAX_TRIALS:
            raise Faulty(f"would give over the limit of {MAX_TRIALS:,} sounds.", "repeats")

    def trials(self, stimuli: Sequence[Stimulus], draw: Draw, listener: int) -> Trials:
        standards = named(stimuli, self.standard, "standard")
        deviants = _rounds([s for s in stimuli if self.standard not in (s.name, s.group)], draw)
        count = self._deviant_count
        free = self.length - count * (self.spacing + 1)
        for _ in range(self.repeats):
            sounds = []
            for is_deviant in draw.shuffled([True] * count + [False] * free):
                sounds += [draw.one_of(standards) for _ in range(self.spacing if is_deviant else 1)]
                sounds += [next(deviants)] if is_deviant else []
            gaps_s = tuple(draw.seconds(self.soa) - sound.duration_s for sound in sounds[:-1])
            yield self.trial(draw, [sound.name for sound in sounds], gaps_s=gaps_s)


def _rounds(stimuli: Sequence[Stimulus], draw: Draw) -> Iterator[Stimulus]:
    while True:
        yield from draw.shuffled(stimuli)
