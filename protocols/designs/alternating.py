from collections.abc import Sequence

from protocols.design import Count, Design, Gap, Trials, limit_trials, named
from protocols.draw import Draw
from protocols.faults import Faulty
from protocols.plugins import register
from protocols.stimulus import Stimulus


@register
class Alternating(Design):
    """A reference and a test take turns, with no question. A trial is one of each.

    Every stimulus, the reference too, is the test for one block. Blocks are shuffled.
    """

    name = "alternating"

    reference: str
    """The name of the reference stimulus."""
    gap: Gap = (1.0,)
    """Silence from the reference to the test. `after` and `before` lead to the next reference."""
    repeats: Count = 1
    """The trials for each test."""

    def check(self, stimuli: Sequence[Stimulus]) -> None:
        if len(found := named(stimuli, self.reference, "reference")) > 1:
            raise Faulty(f'needs one stimulus, such as "{found[0].name}".', "reference")
        limit_trials(len(stimuli) * self.repeats, "repeats")

    def trials(self, stimuli: Sequence[Stimulus], draw: Draw, listener: int) -> Trials:
        [reference] = named(stimuli, self.reference, "reference")
        for block, test in enumerate(draw.shuffled(stimuli), start=1):
            for _ in range(self.repeats):
                gaps_s = (draw.seconds(self.gap),)
                yield self.trial(draw, [reference.name, test.name], gaps_s=gaps_s, block=block)
