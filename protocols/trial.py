"""One trial, as a design describes it to the runner; and what a design makes of all its trials."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Details = Mapping[str, float | str]  # more columns of events.tsv
Form = Literal["keys", "slider", "digits", "words"]

FEEDBACK_S = 0.5


@dataclass(frozen=True)
class Choice:
    """An answer that the listener can give."""

    key: str  # on a slider, the value
    label: str  # shown beside the key
    chosen: str  # stored: a stimulus name, a category or a rating
    position: int | None = None  # the interval that it points at, from 1
    grade: int | None = None  # how strongly that interval is preferred; 0 for a tie


@dataclass(frozen=True)
class Detection:
    """Presses that are taken while the sounds play."""

    key: str
    within_s: tuple[float, float]  # from a sound's onset
    targets: tuple[bool, ...]  # for each sound, whether it calls for a press


@dataclass(frozen=True)
class Trial:
    """Silence, sounds with gaps between them, perhaps a question, and silence again."""

    sounds: tuple[str, ...]  # stimulus names, in the order played; none for a bare question
    gaps_s: tuple[float, ...] = ()  # from each sound's end to the next one's start
    before_s: float = 0.0
    after_s: float = 0.0  # from the answer, or from the last sound's end if nothing is asked
    question: str = ""
    choices: tuple[Choice, ...] = ()  # none: nothing is asked, or the answer is typed
    respond_after_s: float = 0.0  # from the last sound's end to the question
    timeout_s: float | None = None  # from the question
    correct_key: str | None = None  # of a typed answer, as `plain` gives it
    feedback: tuple[str, str] | None = None  # shown after a right and after a wrong answer
    screen: str | None = None  # instructions or a break, shown first until the space bar
    block: int = 1
    practice: bool = False
    details: Details = field(default_factory=dict)
    sound_details: tuple[Details, ...] = ()  # for each sound's own row
    form: Form = "keys"
    mouse: bool = False  # whether answers can be clicked too
    replays: int = 0  # how often the listener may hear the sounds again
    marks: tuple[str, ...] | None = None  # shown with each sound; None: numbers, if one is right
    continues: bool = False  # it belongs with the trial before, so no break comes between
    heard: bool = False  # its sounds are the last trial's, and play only after an interruption
    detection: Detection | None = None

    @property
    def typed(self) -> bool:
        return self.form in ("digits", "words")

    @property
    def asks(self) -> bool:
        return bool(self.choices) or self.typed

    @property
    def replay_key(self) -> str:
        taken = self.form == "words" or any(choice.key == "space" for choice in self.choices)
        return "tab" if taken else "space"


@dataclass(frozen=True)
class Threshold:
    """Where one adaptive track ended up."""

    track: str
    value: float  # of the tracked option, in its unit
    stimulus: str  # the track's target that is nearest to it
    above_db: float | None = None  # how far it lies above that stimulus, if a level was tracked


@dataclass(frozen=True)
class Conclusion:
    """What a design's `trials` may return at its end, for staff and for later tasks."""

    thresholds: tuple[Threshold, ...] = ()
    problems: tuple[str, ...] = ()  # a sentence each


def plain(text: str, form: Form) -> str:
    """A typed answer as it is scored: without case, punctuation or extra spaces."""
    text = unicodedata.normalize("NFKC", text).casefold()
    if form == "digits":
        return re.sub(r"\D", "", text)
    text = re.sub(r"['’]", "", text)
    return " ".join(
        "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text).split()
    )


def share_right(given: str, right: str, form: Form) -> float:
    """Of the right digits, those in their place; of the right words, those given in any order."""
    if form == "digits":
        return sum(a == b for a, b in zip(given, right, strict=False)) / len(right)
    words = Counter(right.split())
    return (words & Counter(given.split())).total() / words.total()
