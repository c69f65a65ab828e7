"""A model listener: Thurstone's Case V for choices, and a psychometric curve for detection."""

import hashlib
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from protocols.plan import Plan
from protocols.protocol import Protocol
from protocols.trial import Choice, Trial

SCALE_SD = 0.6  # of the stimuli's values in the population
PERSONAL_SD = 0.25  # of a listener's departure from those
MOMENT_SD = math.sqrt(0.5)  # so that a difference of two feelings has an SD of 1
JUDGEMENT_SD = 0.05  # categories and ratings waver far less
_NORMAL = NormalDist()


def seed_of(*parts: object) -> int:
    """A seed that follows from `parts`, on any computer."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:4])


@dataclass(frozen=True)
class Reaction:
    feelings: list[float]  # one for each sound
    key: str | None
    category: str | None
    time_s: float
    presses: tuple[tuple[int, float], ...] = ()  # in a sequence: the sound's index, and the delay


class ModelListener:
    """The true values follow from the seed, the ID and the stimuli's names, not from the protocol,
    so one listener likes the same sounds in two studies."""

    def __init__(self, protocol: Protocol, *, subject: str, seed: int) -> None:
        self._protocol, self._identity = protocol, (seed, subject)
        self._rng = np.random.default_rng(seed_of(seed, subject, protocol.name))
        names = sorted((s.name for s in protocol.stimuli), key=lambda name: seed_of(seed, name))
        self._population = {
            name: SCALE_SD * _NORMAL.inv_cdf((rank + 0.5) / len(names))
            for rank, name in enumerate(names)
        }
        self._scale = {
            name: value + self._own(name).normal(0, PERSONAL_SD)
            for name, value in self._population.items()
        }
        self._span = self._tracked_span()
        # The point of the curve that an n-down 1-up staircase tracks. Guessing can't define one.
        self._tracked = 0.5 ** (1 / max(getattr(protocol.task, "down", 2), 2))

    def truth(self) -> dict[str, Any]:
        if self._span:
            return {"threshold": self._threshold(), "correct_at_threshold": self._tracked}
        mean = np.mean(list(self._scale.values()))
        scale = {name: float(value - mean) for name, value in self._scale.items()}
        return {"scale": scale, "population_scale": self._population}

    def react(self, trial: Trial) -> Reaction:
        feelings = [self._scale[name] + self._rng.normal(0, MOMENT_SD) for name in trial.sounds]
        time_s = 0.2 + self._rng.lognormal(-0.9, 0.4)
        if not trial.choices:
            return Reaction(feelings, None, None, time_s)
        if trial.correct_key:
            choice = self._detect(trial)
        elif all(choice.position for choice in trial.choices):
            choice = max(trial.choices, key=lambda choice: feelings[(choice.position or 0) - 1])
        else:
            choice = self._judge(trial)
        return Reaction(feelings, choice.key, None if choice.position else choice.chosen, time_s)

    def _judge(self, trial: Trial) -> Choice:
        """Each category or rating takes an equal share of the stimuli, the liked ones first."""
        values = sorted(self._scale.values())
        value = self._scale[trial.sounds[-1]] + self._rng.normal(0, JUDGEMENT_SD)
        choices = sorted(trial.choices, key=lambda choice: (len(choice.chosen), choice.chosen))
        borders = np.quantile(values, np.linspace(0, 1, len(choices) + 1)[1:-1])
        return choices[np.searchsorted(borders, value)]

    def _detect(self, trial: Trial) -> Choice:
        right = [choice for choice in trial.choices if choice.key == trial.correct_key]
        wrong = [choice for choice in trial.choices if choice.key != trial.correct_key]
        guess, correct = 1 / len(trial.choices), 0.9
        if self._span and "tracked" in trial.details:
            spread = (self._span[1] - self._span[0]) / 25
            at_threshold = _NORMAL.inv_cdf((self._tracked - guess) / (1 - guess))
            above = (float(trial.details["tracked"]) - self._threshold()) / spread
            correct = guess + (1 - guess) * _NORMAL.cdf(above + at_threshold)
        pool = right if self._rng.random() < correct else wrong
        return pool[self._rng.integers(len(pool))]

    def _threshold(self) -> float:
        assert self._span
        low, high = self._span
        return low + (high - low) * self._own("threshold").uniform(0.25, 0.5)

    def _tracked_span(self) -> tuple[float, float] | None:
        """The range of the parameter that a staircase moves along, if there is one."""
        first = Plan(self._protocol, seed=0, listener=1).current
        if not (first and first.correct_key and "tracked" in first.details):
            return None
        for name in self._protocol.parameter_units:
            values = {s.parameters.get(name) for s in self._protocol.stimuli}
            if first.details["tracked"] in values:
                numbers = [value for value in values if isinstance(value, int | float)]
                return min(numbers), max(numbers)
        return None

    def _own(self, what: str) -> np.random.Generator:
        return np.random.default_rng(seed_of(*self._identity, what))
