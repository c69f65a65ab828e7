"""macOS gives a program no key at all, and no error, until the user has allowed it."""

import ctypes
import sys

_IOKIT = "/System/Library/Frameworks/IOKit.framework/IOKit"
_LISTEN_TO_EVENTS, _GRANTED = 1, 0


def missing_permission() -> str | None:
    """What staff must do before keys can be read, if anything."""
    if sys.platform != "darwin":
        return None
    iokit = ctypes.CDLL(_IOKIT)
    if iokit.IOHIDCheckAccess(_LISTEN_TO_EVENTS) == _GRANTED:
        return None
    iokit.IOHIDRequestAccess(_LISTEN_TO_EVENTS)  # puts the program on the list, and asks once
    return (
        "macOS does not let tonebooth read the keyboard. In System Settings, under Privacy & "
        "Security, switch Input Monitoring on for the program that tonebooth runs in, such as "
        "Terminal. Then quit that program and start it again."
    )
