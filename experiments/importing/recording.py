"""What every reader takes and gives."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import mne
import pandas as pd

from stimuli_gen.refusal import Refusal

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= dict.fromkeys(("u", "μ", "micro"), 1e-6)


@dataclass(frozen=True)
class ReadOptions:
    """What a file may not say."""

    board: str | None = None  # BrainFlow's name or number for it
    rate_hz: float | None = None
    unit: str | None = None  # of the EEG's numbers in the file
    stream: str | None = None  # in an XDF file
    channels: tuple[str, ...] = ()  # a name for each EEG channel, in order
    types: Mapping[str, str] = field(default_factory=dict)  # by channel name
    montage: str | None = None
    fill_gaps: bool = False  # bridge lost samples, so that later times stay true
    salvage: bool = False  # take what is whole of a file that is cut off

    def __post_init__(self) -> None:
        if self.unit is not None and volts_per(self.unit) is None:
            raise Refusal(f'--unit "{self.unit}" is not known. Choose from: V, mV, uV, nV.')
        if self.rate_hz is not None and not 1 <= self.rate_hz <= 1e6:
            raise Refusal(f"--rate {self.rate_hz:g} is no sampling rate. Give it in Hz, as in 250.")

    def accept_cut(self, where: Path | str, evidence: str) -> str:
        """The note for a file that is cut off, if it may be salvaged."""
        if not self.salvage:
            raise Refusal(
                f"{where}: the recording is cut off: {evidence}. Copy it again from where it "
                "was made, or add --salvage to take the part that is whole."
            )
        return f"The recording is cut off: {evidence}. The part that is whole was taken."


@dataclass
class Recording:
    format: str
    raw: mne.io.BaseRaw
    events: pd.DataFrame  # onset (s from the first sample), duration, trial_type, value, ...
    files: list[Path]  # all that it consists of, the one to open first
    notes: list[str] = field(default_factory=list)  # what its user should know
    sidecar: dict[str, object] = field(default_factory=dict)  # BIDS fields


def volts_per(unit: str) -> float | None:
    """1e-6 for "uV" or "microvolts"; None if it is no voltage."""
    text = unicodedata.normalize("NFKC", unit).lower().replace(" ", "").replace("-", "")
    endings = (end for end in ("volts", "volt", "v") if text.endswith(end))
    return next((_PREFIXES.get(text.removesuffix(end)) for end in endings), None)


def unknown_unit(path: Path) -> Refusal:
    return Refusal(
        f"{path}: the file doesn't say in what unit its EEG is. "
        "Give it with --unit: uV (as most amplifiers send), mV or V."
    )
