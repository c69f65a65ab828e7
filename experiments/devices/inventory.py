"""What is connected to this computer. Gathered in a child, since drivers chatter and may hang."""

import contextlib
import os
import sys

from experiments.devices.child import Child, Link


def inventory(scope: str) -> dict[str, list[tuple[str, str]]]:
    """For each kind of device, the names as a rig file takes them, each with a description."""
    child = Child("experiments.devices.inventory:_gather", scope=scope)
    try:
        return child.answer("The search for devices")["found"]
    finally:
        child.stop()


def _gather(link: Link, *, scope: str) -> None:
    from serial.tools.list_ports import comports

    from experiments.devices import lsl
    from experiments.devices.eeg.board import board_names
    from experiments.devices.sound.card import sound_cards

    card = "{NrOutputChannels:.0f} out, {NrInputChannels:.0f} in, {DefaultSampleRate:.0f} Hz"
    cards = sorted(sound_cards(), key=lambda c: (not c["NrOutputChannels"], not _is_default(c)))
    found = {
        "Sound cards": [(c["DeviceName"], card.format(**c)) for c in cards],
        "Keyboards": [],
        "Serial ports": [(port.device, port.description) for port in comports()],
        "LSL streams": [
            (s.name(), f"{s.type()}, {s.channel_count()} channels, {s.nominal_srate():g} Hz")
            for s in lsl.visible_streams(scope)
        ],
        "BrainFlow boards": [(name, "") for name in sorted(board_names())],
    }
    if sys.platform != "linux" or os.environ.get("DISPLAY"):
        with contextlib.suppress(Exception):  # Psychtoolbox raises no narrower kind
            from experiments.devices.keys.keyboard import keyboard_names

            found["Keyboards"] = [(name, "") for name in keyboard_names()]
    link.send("found", found=found)


def _is_default(card: dict) -> bool:
    """Psychtoolbox doesn't say which card the system plays on, but PsychoPy's sounddevice does."""
    try:
        import sounddevice

        return card["DeviceName"].startswith(sounddevice.query_devices(kind="output")["name"])
    except Exception:  # no PortAudio library, or no default
        return False
