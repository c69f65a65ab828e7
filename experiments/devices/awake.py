"""Keeps the computer and its screen awake through a task in which no key is pressed."""

import contextlib
import sys
from typing import Any

from psychopy import platform_specific
from wakepy import keep

from experiments.devices import lsl

RENEW_EVERY_S = 0.5


class Awake:
    """wakepy asks the desktop. A bare X server has none to ask, so its own timer is reset too."""

    def __init__(self, window: Any) -> None:
        self._window, self._renewed = window, lsl.now()
        self._stack = contextlib.ExitStack()
        self._stack.enter_context(keep.presenting(on_fail="pass"))

    def renew(self) -> None:
        if lsl.now() - self._renewed < RENEW_EVERY_S:
            return
        self._renewed = lsl.now()
        if sys.platform == "linux":
            from pyglet.libs.x11 import xlib

            xlib.XResetScreenSaver(self._window._x_display)
            xlib.XFlush(self._window._x_display)
        else:
            platform_specific.sendStayAwake()

    def close(self) -> None:
        self._stack.close()
