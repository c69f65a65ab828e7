"""A recording's samples on disk: BrainVision for EEG, FIF for MEG. Never all in memory."""

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from experiments.archive.bids.text import write_text
from stimuli_gen.refusal import Refusal

_VALUES_PER_PIECE = 1_000_000


def pieces(raw: mne.io.BaseRaw) -> Iterator[np.ndarray]:
    """The samples as successive (channels, times) arrays."""
    step = max(1, _VALUES_PER_PIECE // len(raw.ch_names))
    for start in range(0, raw.n_times, step):
        yield raw.get_data(start=start, stop=min(start + step, raw.n_times), verbose="error")


def in_volts(raw: mne.io.BaseRaw) -> np.ndarray:
    """Which channels hold a voltage. MNE gives trigger codes that unit too."""
    return np.array(
        [
            channel["unit"] == FIFF.FIFF_UNIT_V and channel["kind"] != FIFF.FIFFV_STIM_CH
            for channel in raw.info["chs"]
        ]
    )


def write_fif(raw: mne.io.BaseRaw, stem: Path) -> list[Path]:
    """Write `<stem>_meg.fif`, or its parts if it is over FIF's 2 GB."""
    bare = raw.copy().set_annotations(None)  # events.tsv alone holds the events
    path = stem.with_name(f"{stem.name}_meg.fif")
    parts = bare.save(path, split_naming="bids", verbose="error")
    return [stem.with_name(Path(part).name) for part in parts]  # MNE makes them absolute


def _as_stored(piece: np.ndarray, scale: np.ndarray, names: list[str]) -> np.ndarray:
    try:
        with np.errstate(over="raise", invalid="ignore"):
            return (piece * scale).T.astype("<f4", order="C")
    except FloatingPointError:
        worst = names[np.abs(np.nan_to_num(piece, posinf=0, neginf=0)).max(axis=1).argmax()]
        raise Refusal(
            f'The channel "{worst}" holds a number far beyond any amplifier\'s range, so its '
            "recording is damaged. Copy or export it again."
        ) from None


def write_brainvision(raw: mne.io.BaseRaw, stem: Path) -> list[Path]:
    """Write `<stem>_eeg.vhdr` and its two companions. (pybv needs the whole recording at once.)"""
    name = f"{stem.name}_eeg"
    volts = in_volts(raw)
    scale = np.where(volts, 1e6, 1.0)[:, None]
    with stem.with_name(f"{name}.eeg").open("wb") as file:
        for piece in pieces(raw):
            file.write(_as_stored(piece, scale, raw.ch_names).data)
    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={name}.eeg"]
    markers = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "", "[Marker Infos]"]
    labels = [label.replace(",", r"\1") for label in raw.ch_names]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *common,
        f"MarkerFile={name}.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(labels)}",
        f"SamplingInterval={1e6 / float(raw.info['sfreq'])!r}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "",
        "[Channel Infos]",
        *(f"Ch{i + 1}={label},,1,{'µV' if volts[i] else 'n/a'}" for i, label in enumerate(labels)),
        "",
        "[Comment]",
    ]
    write_text(stem.with_name(f"{name}.vmrk"), "\n".join(markers) + "\n")
    write_text(stem.with_name(f"{name}.vhdr"), "\n".join(header) + "\n")
    return [stem.with_name(f"{name}.vhdr")]
