from collections.abc import Sequence
from itertools import permutations
from typing import Literal

from pydantic import Field

from protocols.design import Count, Gap, Questioning, Trials, limit_trials
from protocols.draw import Draw
from protocols.faults import Faulty
from protocols.plugins import register
from protocols.stimulus import Stimulus
from protocols.trial import Trial

_MAX_ADAPTIVE = 300


@register
class PairedComparison(Questioning):
    """Two stimuli, one after the other. The listener chooses one."""

    name = "paired_comparison"

    question: str = "Which did you prefer?"
    """Shown with the keys when an answer is due."""
    labels: tuple[str, str] = ("First", "Second")
    """Shown beside the two keys."""
    gap: Gap = (1.0,)
    """Silence between the two sounds."""
    pairs: Literal["all", "adaptive"] = "all"
    """Every pair in both orders, shuffled in each round; or the pair that will tell most."""
    repeats: Count = 1
    """With all pairs: the number of rounds."""
    length: Count | None = Field(None, alias="trials")
    """With adaptive pairs: the number of trials."""

    def answers(self) -> Sequence[str]:
        return self.labels

    def check(self, stimuli: Sequence[Stimulus]) -> None:
        count = len(stimuli)
        if count < 2:
            raise ValueError("a paired comparison needs at least two stimuli. Vary an option.")
        if self.pairs == "all":
            if self.length:
                raise Faulty('is for "pairs: adaptive". With all pairs, give repeats.', "trials")
            limit_trials(count * (count - 1) * self.repeats, "repeats")
        elif self.repeats > 1:
            raise Faulty("is for all pairs. With adaptive pairs, give trials.", "repeats")
        elif (self.length or 0) < count:
            raise Faulty(f'"adaptive" needs the option trials, of {count} or more.', "pairs")
        elif count > _MAX_ADAPTIVE:
            raise Faulty(f'"adaptive" takes at most {_MAX_ADAPTIVE} stimuli.', "pairs")

    def adaptive_length(self, stimuli: Sequence[Stimulus]) -> tuple[int, int] | None:
        return (self.length, self.length) if self.length else None

    def trials(self, stimuli: Sequence[Stimulus], draw: Draw, listener: int) -> Trials:
        names = [stimulus.name for stimulus in stimuli]
        if self.length:
            yield from self._chosen_pairs(names, draw, listener)
            return
        for _ in range(self.repeats):
            for pair in draw.shuffled(permutations(names, 2)):
                yield self._pair(pair, draw, listener)

    def _chosen_pairs(self, names: list[str], draw: Draw, listener: int) -> Trials:
        from protocols.pair_chooser import PairChooser  # brings in scipy.special

        chooser = PairChooser(len(names), draw)
        for _ in range(self.length or 0):
            first, second = chooser.next_pair()
            trial = self._pair((names[first], names[second]), draw, listener)
            key = yield trial
            for choice in trial.choices:
                if choice.key == key:
                    chooser.learn(*((first, second) if choice.position == 1 else (second, first)))

    def _pair(self, pair: Sequence[str], draw: Draw, listener: int) -> Trial:
        return self.trial(draw, pair, gaps_s=(draw.seconds(self.gap),), **self.ask(listener, pair))
