"""The rig file's keys. A field's docstring is its line in the reference."""

from pathlib import Path
from typing import Annotated, Literal, Self, cast

from pydantic import Field, field_validator, model_validator

from experiments.rig.calibration import CalibrationSection
from experiments.rig.facts import Facts
from protocols.document import load_document
from protocols.units import Hertz, Key, Level, Options, Seconds

HIGHEST_LIMIT_DBA = 115

Channel = Annotated[int, Field(ge=1)]


class Audio(Options):
    device: str = Field(min_length=1)
    """A name from `tonebooth devices`."""
    channels: tuple[Channel, Channel] = (1, 2)
    """The card's outputs for the left and the right ear, from 1."""
    delay: Seconds = Field(0.0, ge=-1, le=1)
    """Added to each sound's time stamp. `tonebooth loopback` measures it."""

    @field_validator("channels")
    @classmethod
    def _differ(cls, channels: tuple[int, int]) -> tuple[int, int]:
        if channels[0] == channels[1]:
            raise ValueError("names one output for both ears. Write two, such as [1, 2].")
        return channels


class Safety(Options):
    max_level: Level = Field(default=cast(Level, "90 dBA"), validate_default=True)
    """No sound's fast maximum may pass it. At most 115 dBA."""

    @field_validator("max_level")
    @classmethod
    def _bearable(cls, level: Level) -> Level:
        if level.unit != "dBA" or level.db > HIGHEST_LIMIT_DBA:
            raise ValueError(f'"{level}" is not allowed. Write at most "{HIGHEST_LIMIT_DBA} dBA".')
        return level


class Display(Options):
    fullscreen: bool = True
    """Whether the listener's window fills its screen."""
    screen: int = Field(default=1, ge=1)
    """The listener's screen, from 1."""
    font: str | None = None
    """A font that has the letters of the instructions, if the system's choice lacks them."""


class Eeg(Options):
    lsl: str | None = None
    """The name of an LSL stream."""
    brainflow: str | None = None
    """A BrainFlow board, such as `synthetic` or `cyton`."""
    options: dict[str, str] = {}
    """BrainFlow's input parameters, such as `serial_port`."""
    channel_names: tuple[str, ...] | None = None
    """Electrode names, in the stream's order, to use instead of the stream's own."""
    unit: Literal["uV", "µV", "mV", "V"] | None = None
    """The samples' unit, if the stream states none or a wrong one."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.lsl is None) == (self.brainflow is None):
            raise ValueError("needs one source. Write {lsl: STREAM} or {brainflow: BOARD}.")
        return self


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


class Lsl(Options):
    scope: Literal["machine", "network"] = "machine"
    """`network` lets other computers send EEG and receive the markers."""


class Rig(Options):
    format: Literal[1]
    """The version of this file format."""
    name: str = "booth"
    """The room's name."""
    audio: Audio
    calibration: CalibrationSection | None = None
    safety: Safety = Safety()
    display: Display = Display()
    buttons: Buttons = Buttons()
    triggers: Triggers = Triggers()
    eeg: Eeg | None = None
    mains: Hertz | None = None
    """50 Hz or 60 Hz."""
    lsl: Lsl = Lsl()
    bids: Facts = Facts()

    @field_validator("mains")
    @classmethod
    def _mains(cls, mains_hz: float | None) -> float | None:
        if mains_hz not in (None, 50, 60):
            raise ValueError(f'"{mains_hz:g} Hz" is no mains frequency. Write 50 Hz or 60 Hz.')
        return mains_hz

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if self.triggers.audio_channel in self.audio.channels:
            raise ValueError(
                f"triggers.audio_channel {self.triggers.audio_channel} is an ear's channel, so "
                "the listener would hear full-scale clicks. Choose a spare output."
            )
        box, out = self.buttons.serial, self.triggers.serial
        if box and out and box.port == out.port:
            raise ValueError(f"buttons and triggers share {box.port}. Give each its own port.")
        return self


def load_rig(path: Path | str) -> Rig:
    """Read a rig file, or refuse it with all its faults."""
    return load_document(path, Rig)


def _byte(sent: str) -> int:
    try:
        code = ord(sent) if len(sent) == 1 else int(sent, 16) if sent.startswith("0x") else -1
    except ValueError:
        code = -1
    if not 0 <= code <= 255:
        raise ValueError(f'"{sent}" is not one byte. Write a character, or a code such as "0x01".')
    return code
