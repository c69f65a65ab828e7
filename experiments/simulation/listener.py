"""A model listener: Thurstone's Case V for choices, and a psychometric curve for detection."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from experiments.simulation.listener_curve import FALSE_ALARMS, curve_for
from protocols.designs.adjustment import Adjustment
from protocols.plan import Plan
from protocols.protocol import Protocol
from protocols.trial import Choice, Trial

SCALE_SD = 0.6  # of the stimuli's values in the population
PERSONAL_SD = 0.25  # of a listener's departure from those
MOMENT_SD = math.sqrt(0.5)  # so that a difference of two feelings has an SD of 1
JUDGEMENT_SD = 0.05  # categories and ratings waver far less
TIE_WITHIN = 0.3  # the largest difference of two feelings that is called a tie
GRADE_STEP = 0.8  # the difference that makes a preference one grade stronger
CORRECT = 0.9  # of answers, and of targets in a sequence, where nothing makes some harder
CONTENT_WITHIN = 0.4  # of the curve's SD: an adjustment that seems this near is done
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
        self._stimuli = {s.name: s for s in protocol.stimuli if s is not protocol.background}
        self._population, self._scale = self._scales()
        share = self._own("threshold").uniform(0.25, 0.5)
        self._curve = curve_for(protocol, list(self._stimuli.values()), share)
        plan = Plan(protocol, seed=0, listener=1)
        self._first = plan.current
        # Of several questions about a sound, the first follows the feelings, and the others don't.
        asks_several = self._first and "item" in self._first.details
        self._items = {str(t.details.get("item")): t for t in plan.rehearsal if asks_several}
        self._item_scales = {item: self._scales(item)[1] for item in list(self._items)[1:]}
        self._d_prime, self._criterion = self._own("sensitivity").uniform((1, -0.4), (2.5, 0.4))

    def truth(self) -> dict[str, Any]:
        first = self._first
        if not self._stimuli:
            answers = {item: self._say(trial) for item, trial in sorted(self._items.items())}
            return {
                "answers": {k: a if isinstance(a, str) else a.chosen for k, a in answers.items()}
            }
        if self._curve:
            return self._curve.truth()
        truth: dict[str, Any] = {
            "scale": _centred(self._scale),
            "population_scale": self._population,
        }
        if self._item_scales:
            scales = {item: self._item_scales.get(item, self._scale) for item in self._items}
            truth["item_scales"] = {item: _centred(scale) for item, scale in scales.items()}
        if first and first.detection:
            truth |= {"hit_rate": CORRECT, "false_alarm_rate": FALSE_ALARMS}
        elif first and self._signal(first):
            truth |= {"d_prime": float(self._d_prime), "criterion": float(self._criterion)}
        elif first and first.correct_key:
            truth["correct"] = CORRECT
        elif first and any(choice.grade is not None for choice in first.choices):
            truth |= {"tie_within": TIE_WITHIN, "grade_step": GRADE_STEP}
        return truth

    def react(self, trial: Trial) -> Reaction:
        feelings = [self._scale[name] + self._rng.normal(0, MOMENT_SD) for name in trial.sounds]
        time_s = self._time_s()
        if trial.detection:
            return Reaction(feelings, None, None, time_s, self._presses(trial))
        if not trial.asks:
            return Reaction(feelings, None, None, time_s)
        answer = self._answer(trial, feelings)
        if isinstance(answer, str):
            return Reaction(feelings, answer, None, time_s)
        is_category = not answer.position and answer.grade is None
        return Reaction(feelings, answer.key, answer.chosen if is_category else None, time_s)

    def _answer(self, trial: Trial, feelings: list[float]) -> Choice | str:
        if trial.correct_key:
            return self._type(trial) if trial.typed else self._detect(trial)
        if trial.typed or not trial.sounds:
            return self._say(trial)
        if isinstance(self._protocol.task, Adjustment):
            return self._adjust(trial)
        if any(choice.grade is not None for choice in trial.choices):
            return _grade(trial.choices, feelings[0] - feelings[1])
        if all(choice.position for choice in trial.choices):
            return max(trial.choices, key=lambda choice: feelings[(choice.position or 0) - 1])
        return self._judge(trial)

    def _judge(self, trial: Trial) -> Choice:
        """Each category or rating takes an equal share of the stimuli, the liked ones first."""
        scale = self._item_scales.get(str(trial.details.get("item")), self._scale)
        value = scale[trial.sounds[-1]] + self._rng.normal(0, JUDGEMENT_SD)
        choices = _in_order(trial.choices)
        borders = np.quantile(list(scale.values()), np.linspace(0, 1, len(choices) + 1)[1:-1])
        return choices[np.searchsorted(borders, value)]

    def _say(self, trial: Trial) -> Choice | str:
        """An answer that depends on the listener and the question alone."""
        own = self._own(f"answer to {trial.details.get('item')}")
        if trial.typed:
            return str(own.integers(18, 70)) if trial.form == "digits" else "no comment"
        return _in_order(trial.choices)[own.integers(len(trial.choices))]

    def _detect(self, trial: Trial) -> Choice:
        right = [choice for choice in trial.choices if choice.key == trial.correct_key]
        wrong = [choice for choice in trial.choices if choice.key != trial.correct_key]
        pool = right if self._rng.random() < self._chance(trial) else wrong
        return pool[self._rng.integers(len(pool))]

    def _type(self, trial: Trial) -> str:
        """A wrong answer has one digit changed, or one word left out."""
        right = trial.correct_key or ""
        if self._rng.random() < self._chance(trial):
            return right
        pieces = list(right) if trial.form == "digits" else right.split()
        place = self._rng.integers(len(pieces))
        if trial.form == "words":
            return " ".join(pieces[:place] + pieces[place + 1 :])
        pieces[place] = str((int(pieces[place]) + self._rng.integers(1, 10)) % 10)
        return "".join(pieces)

    def _chance(self, trial: Trial) -> float:
        """Of a right answer."""
        if self._curve:
            if trial.details.get("answer") == "same":
                return 1 - self._curve.guess
            value = trial.details.get("tracked")
            if "track" not in trial.details and trial.details.get("answer", "no") != "no":
                value = self._stimuli[trial.sounds[0]].parameters.get(self._curve.option)
            if value is not None:
                return self._curve.chance(float(value))
            return 1 - FALSE_ALARMS if "answer" in trial.details else CORRECT
        if signal := self._signal(trial):
            side = 1 if trial.details["answer"] == signal else -1
            return _NORMAL.cdf(self._d_prime / 2 - side * self._criterion)
        return CORRECT

    def _signal(self, trial: Trial) -> str | None:
        """In a choice between two categories of one sound, that which counts as the signal."""
        answers = sorted(choice.chosen for choice in trial.choices)
        if len(answers) != 2 or len(trial.sounds) != 1 or "answer" not in trial.details:
            return None
        return "yes" if "yes" in answers else answers[0]

    def _adjust(self, trial: Trial) -> Choice:
        assert self._curve
        seems = self._curve.above(float(trial.details["tracked"])) + self._rng.normal()
        wanted = "done" if abs(seems) < CONTENT_WITHIN else "less" if seems > 0 else "more"
        return next(choice for choice in trial.choices if choice.chosen == wanted)

    def _presses(self, trial: Trial) -> tuple[tuple[int, float], ...]:
        assert trial.detection
        earliest_s, latest_s = trial.detection.within_s
        margin_s, presses = (latest_s - earliest_s) / 100, []
        for index, target in enumerate(trial.detection.targets):
            if self._rng.random() < (self._chance(trial) if target else FALSE_ALARMS):
                delay_s = min(max(self._time_s(), earliest_s + margin_s), latest_s - margin_s)
                presses.append((index, delay_s))
        return tuple(presses)

    def _time_s(self) -> float:
        return 0.2 + self._rng.lognormal(-0.9, 0.4)

    def _scales(self, *item: str) -> tuple[dict[str, float], dict[str, float]]:
        """The stimuli's values in the population, and for this listener."""
        names = sorted(self._stimuli, key=lambda name: seed_of(self._identity[0], name, *item))
        population = {
            name: SCALE_SD * _NORMAL.inv_cdf((rank + 0.5) / len(names))
            for rank, name in enumerate(names)
        }
        return population, {
            name: value + self._own(name, *item).normal(0, PERSONAL_SD)
            for name, value in population.items()
        }

    def _own(self, *what: str) -> np.random.Generator:
        return np.random.default_rng(seed_of(*self._identity, *what))


def _grade(choices: Sequence[Choice], difference: float) -> Choice:
    grades = {choice.grade or 0 for choice in choices}
    tied = 0 in grades and abs(difference) < TIE_WITHIN
    grade = 0 if tied else min(1 + int(abs(difference) / GRADE_STEP), max(grades))
    position = None if tied else 1 if difference > 0 else 2
    return next(c for c in choices if (c.position, c.grade) == (position, grade))


def _in_order(choices: Sequence[Choice]) -> list[Choice]:
    if all(re.fullmatch(r"-?\d+(\.\d+)?", choice.chosen) for choice in choices):
        return sorted(choices, key=lambda choice: float(choice.chosen))
    return sorted(choices, key=lambda choice: (len(choice.chosen), choice.chosen))


def _centred(scale: dict[str, float]) -> dict[str, float]:
    mean = np.mean(list(scale.values()))
    return {name: float(value - mean) for name, value in scale.items()}
