from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from protocols.design import Count, Questioning, Trials, limit_trials
from protocols.draw import Draw
from protocols.faults import Faulty
from protocols.plugins import register
from protocols.stimulus import Stimulus
from protocols.units import Options

_MAX_POINTS = 21


class Rating(Options):
    """A scale of whole numbers. Points from 0 to 9 are answered with their own digits."""

    low: int = Field(1, alias="from")
    """The lowest point."""
    high: int = Field(alias="to")
    """The highest point."""
    ends: tuple[str, str] = ("", "")
    """Words for the lowest and the highest point."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if not 0 < self.high - self.low < _MAX_POINTS:
            raise Faulty(f"needs to give a rising scale of 2 to {_MAX_POINTS} points.", "to")
        return self

    @property
    def points(self) -> list[str]:
        return [str(point) for point in range(self.low, self.high + 1)]


@register
class Single(Questioning):
    """One stimulus a trial, followed by a choice of category, a rating, or no question."""

    name = "single"

    categories: tuple[str, ...] = ()
    """The answers, as they are stored."""
    labels: tuple[str, ...] = ()
    """The categories as the listener sees them, if that differs."""
    rating: Rating | None = None
    """In place of categories: a rating scale."""
    repeats: Count = 1
    """The number of rounds. Each plays every stimulus once."""
    order: Literal["shuffled", "listed"] = "shuffled"
    """Within each round. Shuffling never plays a stimulus twice in a row, given three or more."""

    def answers(self) -> Sequence[str]:
        if not self.rating:
            return self.labels or self.categories
        labels = self.rating.points
        for index, word in zip((0, -1), self.rating.ends, strict=True):
            labels[index] = f"{labels[index]} {word}".strip()
        return labels

    def stored(self, index: int) -> str:
        return (self.rating.points if self.rating else self.categories)[index]

    def answer_keys(self) -> Sequence[str]:
        if self.rating and not self.keys and self.rating.low >= 0 and self.rating.high <= 9:
            return self.rating.points
        return super().answer_keys()

    def answer_order(self, listener: int) -> list[int]:
        if not self.rating:
            return super().answer_order(listener)
        order = list(range(len(self.answers())))
        return order[::-1] if self.balance_keys and listener % 2 == 0 else order

    def check(self, stimuli: Sequence[Stimulus]) -> None:
        if self.rating and self.categories:
            raise Faulty("can't be used with categories. Keep one of them.", "rating")
        if self.rating and self.balance_keys and not self.keys:
            message = (
                "would put ratings on other digits than their own. Give keys that are letters."
            )
            raise Faulty(message, "balance_keys")
        if len(set(self.categories)) < len(self.categories):
            raise Faulty("has the same answer twice.", "categories")
        if self.labels and len(self.labels) != len(self.categories):
            raise Faulty("needs one label for each category.", "labels")
        if self.question and not self.answers():
            raise Faulty("needs categories or a rating to answer it with.", "question")
        limit_trials(len(stimuli) * self.repeats, "repeats")

    def trials(self, stimuli: Sequence[Stimulus], draw: Draw, listener: int) -> Trials:
        names = [stimulus.name for stimulus in stimuli]
        question = self.ask(listener) if self.answers() else {}
        last = None
        for _ in range(self.repeats):
            order = names if self.order == "listed" else draw.shuffled(names)
            while self.order == "shuffled" and order[0] == last and len(names) > 2:
                order = draw.shuffled(names)
            for name in order:
                yield self.trial(draw, [name], **question)
            last = order[-1]
