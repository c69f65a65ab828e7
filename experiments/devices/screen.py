"""The listener's screen: a PsychoPy window."""

import shutil
import subprocess
import textwrap
import unicodedata
from functools import cache

from psychopy import logging, visual

from experiments.rig.rig import Display
from protocols.trial import Trial
from stimuli_gen.refusal import Refusal

BACKGROUND, INK, FAINT = "#202428", "#f0f0f0", "#a8b0b8"
LETTER = 0.05  # like all sizes here, in screen heights


class Window:
    def __init__(self, display: Display) -> None:
        logging.console.setLevel(logging.CRITICAL)
        self._font = display.font
        self._window = visual.Window(
            size=(1024, 640),
            fullscr=display.fullscreen,
            screen=display.screen - 1,
            color=BACKGROUND,
            units="height",
            title="tonebooth",
            allowGUI=not display.fullscreen,
            checkTiming=False,
            waitBlanking=False,
            autoLog=False,
        )
        screens = len(self._window.winHandle.display.get_screens())
        if display.screen > screens:
            self.close()
            raise Refusal(
                f"display.screen is {display.screen}, but there are {screens}. Plug the "
                "listener's screen in, or correct the rig file."
            )
        # pyglet would close the window on Escape or a click, with the session still running.
        self._window.winHandle.on_close = lambda: None
        self._width = 0.85 * self._window.aspect
        self._cross = visual.ShapeStim(
            self._window, vertices="cross", size=0.04, fillColor=INK, lineColor=None
        )
        # A bar, not words, stands for the space bar: instructions can be in any language.
        self._space_bar = visual.Rect(
            self._window, size=(0.3, 0.04), pos=(0, -0.42), lineColor=FAINT, fillColor=None
        )
        self._text = cache(self._new_text)
        self._showing: list[visual.BaseVisualStim] = []
        self._exposed = False
        self._window.winHandle.push_handlers(on_expose=lambda: setattr(self, "_exposed", True))

    def say(self, text: str, *, waiting: bool = False) -> None:
        self._show([self._text(text, (0, 0), self._width, 0.7), *[self._space_bar] * waiting])

    def fixate(self) -> None:
        self._show([self._cross])

    def ask(self, trial: Trial) -> None:
        self._show(self.prepare(trial))

    def prepare(self, trial: Trial) -> list[visual.BaseVisualStim]:
        """Lay the question out. The first time, that takes too long to do when it is due."""
        parts = [self._text(trial.question, (0, 0.15), self._width, 0.4)]
        step = min(self._width / max(len(trial.choices), 1), 0.5)
        for index, choice in enumerate(trial.choices):
            x = (index - (len(trial.choices) - 1) / 2) * step
            parts.append(self._text(choice.key.upper(), (x, -0.12), step, 0.08))
            if label := f"{choice.label} ".removeprefix(f"{choice.key} ").strip():
                parts.append(self._text(label, (x, -0.23), step * 0.9, 0.13, FAINT))
        return parts

    def keep_alive(self) -> None:
        """Answer the window system, which otherwise greys the window out."""
        self._window.winHandle.dispatch_events()
        if self._exposed:  # another window had covered ours
            self._draw()

    def close(self) -> None:
        self._window.close()

    def _show(self, parts: list[visual.BaseVisualStim]) -> None:
        if list(map(id, parts)) != list(map(id, self._showing)):
            self._showing = parts
            self._draw()

    def _draw(self) -> None:
        self._exposed = False
        for part in self._showing:
            part.draw()
        self._window.flip()

    def _new_text(
        self, text: str, centre: tuple[float, float], width: float, height: float, color: str = INK
    ) -> visual.TextStim:
        """Text shrunk until it fits its box."""
        directions = {unicodedata.bidirectional(letter) for letter in text}
        style = "Arabic" if "AL" in directions else "RTL" if "R" in directions else "LTR"
        font, pixels = self._font or _font_for(text), self._window.size[1]
        for size in (LETTER * 0.85**step for step in range(9)):
            # A new one each time: PsychoPy keeps the first bounding box when the size changes.
            stimulus = visual.TextStim(
                self._window,
                _wrapped(text.strip() or " ", width / size, right_to_left=style != "LTR"),
                font=font,
                pos=centre,
                height=size,
                wrapWidth=width,
                color=color,
                languageStyle=style,
                autoLog=False,
            )
            wide, high = stimulus.boundingBox
            if wide <= (width + size) * pixels and high <= height * pixels:
                break
        return stimulus


def _wrapped(text: str, ems: float, *, right_to_left: bool) -> str:
    """PsychoPy breaks lines only at spaces, which Chinese, Japanese and Thai lack, and only after
    it has reversed right-to-left text, which would put the last line first."""
    spaceless = any(
        unicodedata.east_asian_width(c) == "W" or 0x0E00 <= ord(c) <= 0x0EFF for c in text
    )
    if not (spaceless or right_to_left):
        return text
    letters = max(int(ems if spaceless else 1.5 * ems), 1)
    return "\n".join(textwrap.fill(line, letters) for line in text.splitlines())


def _font_for(text: str) -> str:
    """Windows and macOS fill in missing letters from other fonts. On Linux we must pick one."""
    rare = sorted({ord(letter) for letter in text if ord(letter) > 255 and letter.isalpha()})
    if not rare or not shutil.which("fc-match"):
        return "Arial"
    pattern = "sans:charset=" + " ".join(f"{code:x}" for code in rare)
    command = ["fc-match", "--format=%{family[0]}", pattern]
    return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout or "Arial"
