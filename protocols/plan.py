"""A session's trials, in order: a function of the protocol, the seed and the answers so far."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from protocols.design import MAX_TRIALS, Trials
from protocols.draw import Draw, Hasty
from protocols.protocol import Protocol
from protocols.trial import Trial
from stimuli_gen.refusal import Refusal

_ANSWER_S = 1.0  # assumed in estimates of time
_SAMPLE = 50  # trials of an adaptive design from which their length is estimated


class Plan:
    """`current` is the trial to run, or None at the end. `advance` takes its answer."""

    def __init__(self, protocol: Protocol, *, seed: int, listener: int) -> None:
        self._protocol, self._seed, self._listener = protocol, seed, listener
        self._names = {stimulus.name for stimulus in protocol.stimuli}
        self._lengths = protocol.task.adaptive_length(protocol.stimuli)
        self._done = 0
        self._durations: Mapping[str, float] | None = None
        self._left_s: list[float] = []
        self._trials = self._session(Draw)
        self.current: Trial | None = next(self._trials, None)

    def advance(self, key: str | None) -> None:
        """`key` is None if nothing was asked, or if the question timed out."""
        self._done += 1
        self.current = _send(self._trials, key)

    @property
    def adaptive(self) -> bool:
        return self._lengths is not None

    @property
    def expected_trials(self) -> int:
        """In the whole session, with the practice. For a staircase, an estimate."""
        if self.current is None:
            return self._done
        expected = self._lengths[0] + self._protocol.task.practice if self._lengths else 0
        return max(expected or len(self.rehearsal), self._done + 1)

    @property
    def most_trials(self) -> int:
        if self._lengths:
            return self._lengths[1] + self._protocol.task.practice
        return len(self.rehearsal)

    @cached_property
    def rehearsal(self) -> list[Trial]:
        """The whole session with made-up answers; of an adaptive one, the start."""
        limit = _SAMPLE if self.adaptive else MAX_TRIALS + self._protocol.task.practice + 1
        trials = list(itertools.islice(self._guessing(Draw), limit))
        if not self.adaptive and len(trials) == limit:
            raise Refusal(f"{self._protocol.path}: over the limit of {MAX_TRIALS:,} trials.")
        if not trials:
            raise Refusal(f"{self._protocol.path}: the design gives no trials.")
        return trials

    @property
    def shortest_gap_s(self) -> float:
        """Between any two sounds, however a seed draws the jitter."""
        runs = (self.rehearsal, list(itertools.islice(self._guessing(Hasty), _SAMPLE)))
        inside = [gap_s for run in runs for trial in run for gap_s in trial.gaps_s]
        between = [
            a.respond_after_s + a.after_s + b.before_s
            for run in runs
            for a, b in itertools.pairwise(run)
        ]
        return min(inside + between, default=math.inf)

    def seconds_left(self, durations: Mapping[str, float]) -> float:
        """From the start of the current trial, without breaks. `durations` are the stimuli's."""
        if durations is not self._durations and durations != self._durations:
            lengths_s = (_length_s(trial, durations) for trial in reversed(self.rehearsal))
            self._durations, self._left_s = durations, [0.0, *itertools.accumulate(lengths_s)]
        left = self.expected_trials - self._done
        if self.adaptive:
            return left * self._left_s[-1] / len(self.rehearsal)
        return self._left_s[min(left, len(self.rehearsal))]

    def _guessing(self, chance: type[Draw]) -> Iterator[Trial]:
        trials, draw = self._session(chance), Draw("guesses")
        trial = next(trials, None)
        while trial:
            yield trial
            trial = _send(trials, draw.one_of(trial.choices).key if trial.choices else None)

    def _design(self, purpose: str, chance: type[Draw]) -> Trials:
        protocol = self._protocol
        draw = chance(f"{purpose} {self._seed}")
        return protocol.task.trials(protocol.stimuli, draw, self._listener)

    def _session(self, chance: type[Draw]) -> Trials:
        task = self._protocol.task
        screen: str | None = task.instructions
        trials, trial, key = self._design("practice", chance), None, None
        for number in range(task.practice):
            if (trial := _send(trials, key)) is None:
                trials = self._design(f"practice {number}", chance)
                trial = next(trials)
            key = yield self._dressed(trial, screen, block=1, practice=True)
            screen = None
        if task.practice:
            screen = task.start_text
        trials, key = self._design("trials", chance), None
        block, in_block, own_block = 1, 0, None
        while trial := _send(trials, key):
            if in_block and (in_block == task.break_every or trial.block != own_block):
                block, in_block, screen = block + 1, 0, task.break_text
            own_block, in_block = trial.block, in_block + 1
            key = yield self._dressed(trial, screen, block=block, practice=trial.practice)
            screen = None

    def _dressed(self, trial: Trial, screen: str | None, *, block: int, practice: bool) -> Trial:
        if not self._names.issuperset(trial.sounds) or len(trial.gaps_s) != len(trial.sounds) - 1:
            raise Refusal(
                f'The design "{self._protocol.task.name}" gave a trial of {trial.sounds} with '
                f"{len(trial.gaps_s)} gaps. It must name stimuli, with a gap between each two."
            )
        if screen := trial.screen if screen is None else screen:
            keys = "     ".join(f"{choice.key.upper()}: {choice.label}" for choice in trial.choices)
            screen = re.sub(r"\n{3,}", "\n\n", screen.replace("{keys}", keys)).strip()
        return replace(trial, screen=screen or None, block=block, practice=practice)


def _send(trials: Trials, key: str | None) -> Trial | None:
    try:
        return trials.send(key)
    except StopIteration:
        return None


def _length_s(trial: Trial, durations: Mapping[str, float]) -> float:
    sounds_s = sum(durations[name] for name in trial.sounds) + sum(trial.gaps_s)
    answer_s = trial.respond_after_s + min(_ANSWER_S, trial.timeout_s or _ANSWER_S)
    return trial.before_s + sounds_s + (answer_s if trial.choices else 0.0) + trial.after_s
