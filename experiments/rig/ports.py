"""The rig file's buttons and triggers sections."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from experiments.rig.audio import Channel
from protocols.units import Key, Options


class SerialPort(Options):
    port: str
    """Such as COM3 or /dev/ttyUSB0."""
    baud: int = Field(115200, gt=0)
    """The port's speed."""


class ButtonBox(SerialPort):
    keys: dict[str, Key] = {}
    """The key for each character (`"1"`) or byte (`"0x01"`). Without it, a character is its key."""

    @field_validator("keys")
    @classmethod
    def _bytes(cls, keys: dict[str, str]) -> dict[str, str]:
        for sent in keys:
            _byte(sent)
        return keys

    def key_of_byte(self) -> dict[int, str]:
        plain = {code: chr(code).lower() for code in range(128) if chr(code).isalnum()}
        return {_byte(sent): key for sent, key in self.keys.items()} or plain | {32: "space"}


class Buttons(Options):
    keyboard: str | None = None
    """The listener's keyboard, from `tonebooth devices`, or `none`. Any keyboard if left out."""
    serial: ButtonBox | None = None
    """A button box that sends a byte for each press."""

    @model_validator(mode="after")
    def _some_buttons(self) -> Self:
        if self.keyboard == "none" and not self.serial:
            raise ValueError("leaves the listener no buttons. Name a keyboard, or add serial.")
        return self


class Triggers(Options):
    audio_channel: Channel | None = None
    """A spare output that gets a full-scale pulse of 5 ms at each sound's first sample."""
    serial: SerialPort | None = None
    """A port that gets the stimulus's code at each onset, and a zero 10 ms later."""


def _byte(sent: str) -> int:
    try:
        code = ord(sent) if len(sent) == 1 else int(sent, 16) if sent.startswith("0x") else -1
    except ValueError:
        code = -1
    if not 0 <= code <= 255:
        raise ValueError(f'"{sent}" is not one byte. Write a character, or a code such as "0x01".')
    return code
