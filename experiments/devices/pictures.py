"""What the listener's screen shows for a question, and where on it a click means what."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from experiments.runner.booth import Entry
from protocols.trial import Trial

Point = tuple[float, float]  # like all sizes here, in screen heights from the centre
Ink = Literal["plain", "faint", "lit"]

LETTER = 0.05
MOST_TICKS = 21
_SLIDER_Y, _BUTTONS_Y, _BUTTON = -0.08, -0.38, (0.16, 0.09)
# Shapes, not words or glyphs: instructions can be in any language, and fonts lack signs.
_TICK = ((-3, 0), (-2, 1), (-1, 0), (2, 3), (3, 2), (-1, -2))
_PLAY = ((-2, 2.5), (2.5, 0), (-2, -2.5))
_ERASE = ((-3, 0), (-1, 2), (-1, 0.6), (3, 0.6), (3, -0.6), (-1, -0.6), (-1, -2))
_ARMS = ((-2, 0.4), (-0.4, 0.4), (-0.4, 2), (0.4, 2), (0.4, 0.4), (2, 0.4))


@dataclass(frozen=True)
class Text:
    text: str
    centre: Point
    size: Point  # of the box that it is shrunk to fit
    ink: Ink = "plain"
    letter: float = LETTER  # at most


@dataclass(frozen=True)
class Shape:
    corners: tuple[Point, ...]
    ink: Ink = "plain"
    filled: bool = True


@dataclass(frozen=True)
class Target:
    """A place to click. Several keys lie evenly along its width, from end to end."""

    centre: Point
    size: Point
    keys: tuple[str, ...]

    def holds(self, point: Point) -> bool:
        margins = (0.05 if len(self.keys) > 1 else 0.0, 0.0)
        sides = zip(point, self.centre, self.size, margins, strict=True)
        return all(abs(at - centre) <= size / 2 + margin for at, centre, size, margin in sides)

    def key_at(self, point: Point) -> str:
        share = min(max((point[0] - self.centre[0]) / self.size[0] + 0.5, 0.0), 1.0)
        return self.keys[round(share * (len(self.keys) - 1))]


@dataclass
class Picture:
    parts: list[Text | Shape] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)

    def button(self, key: str, centre: Point, size: Point, ink: Ink = "faint") -> None:
        self.parts.append(box(centre, size, ink, filled=False))
        self.targets.append(Target(centre, size, (key,)))

    def sign(self, corners: tuple[Point, ...], centre: Point, ink: Ink = "plain") -> None:
        placed = tuple((centre[0] + x / 100, centre[1] + y / 100) for x, y in corners)
        self.parts.append(Shape(placed, ink))


def box(centre: Point, size: Point, ink: Ink, *, filled: bool = True) -> Shape:
    signs = ((-1, -1), (-1, 1), (1, 1), (1, -1))
    corners = ((centre[0] + x * size[0] / 2, centre[1] + y * size[1] / 2) for x, y in signs)
    return Shape(tuple(corners), ink, filled)


def cross() -> Picture:
    picture = Picture()
    picture.sign((*_ARMS, *((-x, -y) for x, y in _ARMS)), (0, 0))
    return picture


def page(text: str, width: float, *, waiting: bool) -> Picture:
    picture = Picture([Text(text, (0, 0), (width, 0.7))])
    if waiting:  # a bar stands for the space bar
        picture.parts.append(box((0, -0.42), (0.3, 0.04), "faint", filled=False))
        picture.targets.append(Target((0, -0.42), (0.4, 0.14), ("space",)))
    return picture


def progress_bar(share: float) -> list[Shape]:
    return [
        box((0, 0.46), (0.6, 0.012), "faint", filled=False),
        box((-0.3 + 0.3 * share, 0.46), (0.6 * share, 0.012), "faint"),
    ]


def question(trial: Trial, entry: Entry, width: float, *, replay: bool, taken: bool) -> Picture:
    top = trial.form != "keys"
    picture = Picture(
        [Text(trial.question, (0, 0.25 if top else 0.15), (width, 0.3 if top else 0.4))]
    )
    if trial.form == "keys":
        _keys(picture, trial, entry, width)
    else:
        (_typed if trial.typed else _slider)(picture, trial, entry, width)
        ink: Ink = (
            "lit" if taken else "plain" if trial.typed or entry.index is not None else "faint"
        )
        picture.button("return", (0, _BUTTONS_Y), _BUTTON, ink)
        picture.sign(_TICK, (0, _BUTTONS_Y), ink)
    if replay:
        x = 0.15 - width / 2
        picture.button(trial.replay_key, (x, _BUTTONS_Y), (0.3, _BUTTON[1]))
        picture.sign(_PLAY, (x - 0.1, _BUTTONS_Y), "faint")
        name = trial.replay_key.upper()
        picture.parts.append(Text(name, (x + 0.04, _BUTTONS_Y), (0.15, 0.045), "faint"))
    if not trial.mouse:
        picture.targets.clear()
    return picture


def _keys(picture: Picture, trial: Trial, entry: Entry, width: float) -> None:
    step = min(width / max(len(trial.choices), 1), 0.5)
    letter = _fitting([choice.label for choice in trial.choices], step * 0.9)
    for index, choice in enumerate(trial.choices):
        x, chosen = (index - (len(trial.choices) - 1) / 2) * step, index == entry.index
        if trial.mouse or chosen:
            picture.button(
                choice.key, (x, -0.19), (step * 0.96, 0.25), "lit" if chosen else "faint"
            )
        picture.parts.append(Text(choice.key.upper(), (x, -0.12), (step * 0.9, 0.08)))
        if label := f"{choice.label} ".removeprefix(f"{choice.key} ").strip():
            picture.parts.append(Text(label, (x, -0.23), (step * 0.9, 0.13), "faint", letter))


def _slider(picture: Picture, trial: Trial, entry: Entry, width: float) -> None:
    choices, length = trial.choices, 0.8 * width
    places = [(index / (len(choices) - 1) - 0.5) * length for index in range(len(choices))]
    picture.parts.append(box((0, _SLIDER_Y), (length, 0.004), "faint"))
    picture.targets.append(Target((0, _SLIDER_Y), (length, 0.24), tuple(c.key for c in choices)))
    words = {}
    for x, choice in zip(places, choices, strict=True):
        if choice.label or len(choices) <= MOST_TICKS:
            picture.parts.append(box((x, _SLIDER_Y), (0.004, 0.04), "faint"))
        if f"{choice.label} ".startswith(f"{choice.key} "):
            room = max(length / min(len(choices), MOST_TICKS), 0.15 * (len(choices) > MOST_TICKS))
            picture.parts.append(Text(choice.key, (x, _SLIDER_Y + 0.06), (room, 0.05)))
        if label := f"{choice.label} ".removeprefix(f"{choice.key} ").strip():
            words[x] = label
    rows = 1 if len(words) <= 5 else 2  # many labels take turns, to have room
    apart = [abs(b - a) for a, b in zip(list(words), list(words)[rows:], strict=False)]
    room = min(0.85 * min(apart, default=length), 0.35 * width)
    letter = _fitting(words.values(), room) * (0.7 if rows > 1 else 1)
    for number, (x, label) in enumerate(words.items()):
        y, high = (-0.1, 0.12) if rows == 1 else (-0.07 - 0.09 * (number % 2), 0.09)
        picture.parts.append(Text(label, (x, _SLIDER_Y + y), (room, high), "faint", letter))
    if entry.index is not None:
        picture.parts.append(box((places[entry.index], _SLIDER_Y), (0.02, 0.06), "lit"))
    if entry.text:
        x = 0 if entry.index is None else places[entry.index]
        picture.parts.append(Text(entry.text, (x, _SLIDER_Y + 0.13), (0.3, 0.06), "lit"))


def _fitting(labels: Iterable[str], room: float) -> float:
    """One size of letter for all answers, so that none stands out."""
    longest = max((len(word) for label in labels for word in label.split()), default=1)
    return min(max(room / (0.56 * longest), LETTER / 2), LETTER)


def _typed(picture: Picture, trial: Trial, entry: Entry, width: float) -> None:
    wide = 0.6 if trial.form == "digits" else 0.9 * width
    picture.parts.append(box((0, -0.02), (wide, 0.14), "faint", filled=False))
    picture.parts.append(Text(f"{entry.text}_", (0, -0.02), (wide - 0.04, 0.13)))
    if trial.form == "digits" and trial.mouse:
        step = min(width / 11, 0.12)
        for index, key in enumerate([*"1234567890", "backspace"]):
            centre = ((index - 5) * step, -0.21)
            picture.button(key, centre, (0.9 * step, 0.11))
            if key == "backspace":
                picture.sign(_ERASE, centre)
            else:
                picture.parts.append(Text(key, centre, (step, 0.08)))
