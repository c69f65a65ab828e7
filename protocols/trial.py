"""One trial, as a design describes it to the runner."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Choice:
    """An answer that the listener can give."""

    key: str
    label: str  # shown beside the key
    chosen: str  # stored: a stimulus name, a category or a rating
    position: int | None = None  # the interval that it points at, from 1


@dataclass(frozen=True)
class Trial:
    """Silence, sounds with gaps between them, perhaps a question, and silence again."""

    sounds: tuple[str, ...]  # stimulus names, in the order played
    gaps_s: tuple[float, ...] = ()  # from each sound's end to the next one's start
    before_s: float = 0.0
    after_s: float = 0.0  # from the answer, or from the last sound's end if nothing is asked
    question: str = ""
    choices: tuple[Choice, ...] = ()  # none: nothing is asked
    respond_after_s: float = 0.0  # from the last sound's end to the question
    timeout_s: float | None = None  # from the question
    correct_key: str | None = None
    feedback: tuple[str, str] | None = None  # shown after a right and after a wrong answer
    screen: str | None = None  # instructions or a break, shown first until the space bar
    block: int = 1
    practice: bool = False
    details: Mapping[str, float | str] = field(default_factory=dict)  # more columns of events.tsv
