import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from pydantic import Field

from protocols.design import Count, Gap, Questioning, Trials, limit_trials, named
from protocols.draw import Draw
from protocols.faults import Faulty, blaming
from protocols.plugins import register
from protocols.sounds.silence import Silence
from protocols.source import MAX_DURATION_S
from protocols.stimulus import Stimulus
from protocols.trial import Trial
from protocols.units import Several, did_you_mean, quantity


@dataclass
class _Track:
    """One staircase."""

    name: str
    targets: dict[float, list[Stimulus]] = field(default_factory=dict)  # by tracked value
    references: list[Stimulus] = field(default_factory=list)
    rung: int = 0  # index into the rising values
    streak: int = 0  # right answers in a row; negative for wrong ones
    direction: int = 0
    reversals: int = 0
    trials: int = 0

    @property
    def values(self) -> list[float]:
        return sorted(self.targets)


@register
class Staircase(Questioning):
    """Forced choice of the interval that holds the target, with a transformed up-down staircase.

    It walks the varied values of one option, of which larger must be easier. Other varied options
    are drawn at random for each trial, unless they are named in `per`.
    """

    name = "staircase"

    question: str = "Which interval held the sound?"
    """Shown with the keys when an answer is due."""
    track: str = "level"
    """The varied option to walk."""
    per: Several[str] = ()
    """Varied options whose values each get a staircase of their own. These are interleaved."""
    reference: str | None = None
    """The name of the stimulus, or of the entry, for the other intervals. By default, silence."""
    intervals: int = Field(2, ge=2, le=9)
    """The intervals in a trial."""
    labels: tuple[str, ...] = ()
    """Shown beside the keys. By default, the intervals' numbers."""
    gap: Gap = (0.5,)
    """Silence between intervals."""
    start: str | None = None
    """The first value, which must be among the varied ones. By default, the largest."""
    down: int = Field(2, ge=1, le=10)
    """Right answers in a row that make it harder. With `up: 1`, 2 finds 70.7 %; 3, 79.4 %."""
    up: int = Field(1, ge=1, le=10)
    """Wrong answers in a row that make it easier. A time-out changes nothing."""
    steps: Several[Count] = Field((1,), min_length=1)
    """How many values a step moves: at first, then after each reversal. The last one stays."""
    reversals: int = Field(10, ge=1, le=1000)
    """A staircase ends after this many changes of direction."""
    max_trials: Count = 100
    """A staircase ends after this many trials in any case."""
    feedback: tuple[str, str] | None = None
    """Shown after a right and after a wrong answer, as in `[Right, Wrong]`."""

    @property
    def columns(self) -> dict[str, str]:
        return {
            "tracked": f"The target's {self.track}, which the staircase tracks. Larger is easier.",
            "track": "The staircase that the trial belongs to.",
        }

    def answers(self) -> Sequence[str]:
        return self.labels or [str(number + 1) for number in range(self.intervals)]

    def added_stimuli(self, stimuli: Sequence[Stimulus]) -> Sequence[Stimulus]:
        if self.reference:
            return ()
        if len({round(stimulus.duration_s, 6) for stimulus in stimuli}) > 1:
            raise ValueError(
                "the stimuli differ in length, so name a reference in place of silence."
            )
        return [Stimulus("silence", Silence(duration=stimuli[0].duration_s))]

    def check(self, stimuli: Sequence[Stimulus]) -> None:
        if len(self.answers()) != self.intervals:
            raise Faulty(f"needs one label for each of {self.intervals} intervals.", "labels")
        longest_s = max(stimulus.duration_s for stimulus in stimuli)
        if self.intervals * (longest_s + self.gap[-1]) > MAX_DURATION_S:
            message = f"would make a trial of over {MAX_DURATION_S:g} s. Shorten sounds or gaps."
            raise Faulty(message, "intervals")
        limit_trials(len(self._tracks(stimuli)) * self.max_trials, "max_trials")

    def adaptive_length(self, stimuli: Sequence[Stimulus]) -> tuple[int, int]:
        tracks = self._tracks(stimuli)
        descents = [self.down * track.rung / 2 / self.steps[0] for track in tracks]
        between = self.reversals * (self.down + self.up + 0.5)
        expected = sum(min(round(descent + between), self.max_trials) for descent in descents)
        return expected, len(tracks) * self.max_trials

    def trials(self, stimuli: Sequence[Stimulus], draw: Draw, listener: int) -> Trials:
        running = self._tracks(stimuli)
        while running:
            for track in draw.shuffled(running):
                trial = self._trial(track, draw, listener)
                key = yield trial
                track.trials += 1
                if key is not None:
                    self._step(track, correct=key == trial.correct_key)
            running = [
                track
                for track in running
                if track.reversals < self.reversals and track.trials < self.max_trials
            ]

    def _trial(self, track: _Track, draw: Draw, listener: int) -> Trial:
        value = track.values[track.rung]
        sounds = [draw.one_of(track.references).name for _ in range(self.intervals)]
        place = draw.one_of(range(self.intervals))
        sounds[place] = draw.one_of(track.targets[value]).name
        question = self.ask(listener, sounds)
        return self.trial(
            draw,
            sounds,
            gaps_s=tuple(draw.seconds(self.gap) for _ in sounds[1:]),
            correct_key=next(c.key for c in question["choices"] if c.position == place + 1),
            feedback=self.feedback,
            details={"tracked": value, "track": track.name},
            **question,
        )

    def _step(self, track: _Track, *, correct: bool) -> None:
        track.streak = max(track.streak, 0) + 1 if correct else min(track.streak, 0) - 1
        if track.streak not in (self.down, -self.up):
            return
        direction = -1 if correct else 1
        track.reversals += direction == -track.direction
        track.direction, track.streak = direction, 0
        step = self.steps[min(track.reversals, len(self.steps) - 1)]
        track.rung = min(max(track.rung + direction * step, 0), len(track.targets) - 1)

    def _tracks(self, stimuli: Sequence[Stimulus]) -> list[_Track]:
        references = named(stimuli, self.reference or "silence", "reference")
        others = {stimulus.name for stimulus in references}
        tracks: dict[str, _Track] = {}
        for target in (stimulus for stimulus in stimuli if stimulus.name not in others):
            value = _varied(target, self.track, "track")
            if isinstance(value, str):
                raise Faulty(f'"{self.track}" must be varied over numbers.', "track")
            own = {key.replace(".", "_"): _varied(target, key, "per") for key in self.per}
            name = ", ".join(f"{k} {v if isinstance(v, str) else f'{v:g}'}" for k, v in own.items())
            if name not in tracks:
                alike = [
                    reference
                    for reference in references
                    if all(reference.parameters.get(k, v) == v for k, v in own.items())
                ]
                if not alike:
                    raise Faulty(f"has no stimulus with {name}.", "reference")
                tracks[name] = _Track(name or self.track, references=alike)
            tracks[name].targets.setdefault(value, []).append(target)
        if not tracks or any(len(track.targets) < 2 for track in tracks.values()):
            raise Faulty(f'"{self.track}" needs two values or more in each staircase.', "track")
        for track in tracks.values():
            track.rung = self._first_rung(track.values)
        return list(tracks.values())

    def _first_rung(self, values: list[float]) -> int:
        if self.start is None:
            return len(values) - 1
        with blaming("start"):
            wanted = quantity(self.start)[0]
        nearest = min(values, key=lambda value: abs(value - wanted))
        if not math.isclose(nearest, wanted, rel_tol=1e-5, abs_tol=1e-9):
            message = f'"{self.start}" is not among the varied values. The nearest is {nearest:g}.'
            raise Faulty(message, "start")
        return values.index(nearest)


def _varied(stimulus: Stimulus, option: str, blamed: str) -> float | str:
    value = stimulus.parameters.get(option.replace(".", "_"))
    if value is None:
        advice = (
            f'Name a varied option in "{blamed}". {did_you_mean(option, list(stimulus.parameters))}'
            if stimulus.parameters
            else 'Vary it, or name this stimulus as the "reference".'
        )
        raise Faulty(f'the option "{option}" is not varied in {stimulus.name}. {advice}', blamed)
    return value
