"""Turns the listener's presses into an answer: one key, a place on a slider, or typed text."""

from typing import Literal

from experiments.runner.booth import Entry, Press
from protocols.trial import Choice, Trial, plain

Effect = Literal["stray", "changed", "done"]

MOST_LETTERS = 200
_SIGNS = {"minus": "-", "period": ".", "comma": "."}
_KEYPAD = {"num_enter": "return", "num_subtract": "minus", "num_decimal": "period"}
_KEYPAD |= {f"num_{digit}": str(digit) for digit in range(10)}


def is_key(press: Press, key: str) -> bool:
    """The keypad's keys count as their twins on the main keyboard."""
    return key in (press.key, _KEYPAD.get(press.key))


class Answer:
    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self._places = {choice.key: index for index, choice in enumerate(trial.choices)}
        self.entry = Entry()

    @property
    def choice(self) -> Choice | None:
        return None if self.entry.index is None else self._trial.choices[self.entry.index]

    @property
    def key(self) -> str:
        """What the design is sent."""
        return self.choice.key if self.choice else plain(self.entry.text, self._trial.form)

    def means(self, press: Press) -> bool:
        return self._after(press) is not None

    def take(self, press: Press) -> Effect:
        if (after := self._after(press)) is None:
            return "stray"
        self.entry, done = after
        return "done" if done else "changed"

    def _after(self, press: Press) -> tuple[Entry, bool] | None:
        """The entry that `press` would leave, and whether that is final."""
        form, key = self._trial.form, _KEYPAD.get(press.key, press.key)
        if form == "keys":
            index = self._places.get(press.key, self._places.get(key))
            return None if index is None else (Entry(index), True)
        if key == "return":
            return (self.entry, True) if self._trial.typed or self.choice else None
        entry = self._slid(press, key) if form == "slider" else self._typed(press, key)
        return None if entry is None else (entry, False)

    def _slid(self, press: Press, key: str) -> Entry | None:
        if press.clicked:
            return Entry(self._places[key]) if key in self._places else None
        last, index = len(self._places) - 1, self.entry.index
        leap = max(round(last / 10), 1)
        moves = {"left": -1, "right": 1, "down": -leap, "up": leap, "home": -last, "end": last}
        if key in moves:  # there is no mark until it is touched, so that none suggests an answer
            start = last // 2 if index is None else index
            return Entry(min(max(start + moves[key], 0), last))
        if key == "backspace":
            return Entry()
        sign, typed = _SIGNS.get(key, key), self.entry.text
        if len(sign) != 1:
            return None
        if sign == "." and typed in ("", "-"):
            typed += "0"
        # A digit that fits no value starts a new number, but a decimal never does.
        for text in (typed + sign,) if "." in typed else (typed + sign, sign):
            number = text.rstrip("0").removesuffix(".") if "." in text else text
            if number in self._places or any(value.startswith(text) for value in self._places):
                return Entry(self._places.get(number), text)
        return None

    def _typed(self, press: Press, key: str) -> Entry | None:
        text = self.entry.text
        if key == "backspace":
            return Entry(text=text[:-1])
        # A digit goes by its key, since some layouts want Shift for it. A letter, by the layout.
        if self._trial.form == "digits":
            letter = key if key.isdecimal() else ""
        else:
            letter = press.text or {"space": " "}.get(key, key if len(key) == 1 else "")
        return Entry(text=(text + letter)[:MOST_LETTERS]) if letter else None
