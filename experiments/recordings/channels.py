"""Names, types, units and positions of a recording's channels."""

import re
from collections.abc import Mapping
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from experiments.recordings.recording import ReadOptions
from experiments.recordings.streams.channels import VOLTAGES, doubt_step, type_from_name
from protocols.units import did_you_mean
from stimuli_gen.refusal import Refusal

TYPES = (*VOLTAGES, "stim", "misc")
_DECORATION = re.compile(r"^EEG[ ._-]+|-(REF|LE|AVG?)$|[. ]+$", re.IGNORECASE)


def eeg_names(raw: mne.io.BaseRaw) -> list[str]:
    return [raw.ch_names[index] for index in mne.pick_types(raw.info, eeg=True, exclude=())]


def set_types(raw: mne.io.BaseRaw, types: Mapping[str, str]) -> None:
    """Unlike MNE's, this leaves a voltage a voltage."""
    units = [channel["unit"] for channel in raw.info["chs"]]
    raw.set_channel_types(dict(types), on_unit_change="ignore")
    for channel, unit in zip(raw.info["chs"], units, strict=True):
        if types.get(channel["ch_name"]) == "misc":
            channel["unit"] = unit


def rescale(raw: mne.io.BaseRaw, factors: Mapping[str, float]) -> None:
    for name, factor in factors.items():
        if not np.isclose(factor, 1):
            raw.load_data().apply_function(lambda values, by=factor: values * by, picks=[name])


def drop_unit(raw: mne.io.BaseRaw, name: str) -> None:
    raw.info["chs"][raw.ch_names.index(name)]["unit"] = FIFF.FIFF_UNIT_NONE


def label(path: Path, raw: mne.io.BaseRaw, options: ReadOptions) -> None:
    """Give the channels their final names and types."""
    set_types(raw, {n: k for n in eeg_names(raw) if (k := type_from_name(n)) != "eeg"})
    old = eeg_names(raw)
    if options.channels and len(options.channels) != len(old):
        raise Refusal(
            f"{path}: --channels gives {len(options.channels)} names, but the file has "
            f"{len(old)} EEG channels ({', '.join(old)}). Name each, in that order."
        )
    new = options.channels or _standard_names(old)
    others = [name for name in raw.ch_names if name not in old]
    if len({*new, *others} - {""}) == len(raw.ch_names):
        raw.rename_channels(dict(zip(old, new, strict=True)))
        set_types(raw, {n: k for n in new if (k := type_from_name(n)) != "eeg"})
    elif options.channels:
        raise Refusal(f"{path}: --channels has a blank or repeated name. Give each its own.")
    for name, kind in options.types.items():
        if name not in raw.ch_names:
            raise Refusal(
                f'{path}: no channel is named "{name}". {did_you_mean(name, raw.ch_names)}'
            )
        if kind not in TYPES:
            raise Refusal(f'--type "{name}={kind}" is not known. {did_you_mean(kind, TYPES)}')
    set_types(raw, options.types)


def _standard_names(names: list[str]) -> list[str]:
    """FC5 for "Fc5." and for "EEG FC5-REF"."""
    known = {name.lower(): name for name in standard_montage().ch_names}
    bare = [_DECORATION.sub("", name) for name in names]
    return [n if n == b else known.get(b.lower(), n) for n, b in zip(names, bare, strict=True)]


def place(raw: mne.io.BaseRaw, montage: str | None) -> list[str]:
    """Give standard positions to electrodes that came with none; return notes."""
    names = eeg_names(raw)
    places = np.array([raw.info["chs"][raw.ch_names.index(name)]["loc"][:3] for name in names])
    has_meg = len(mne.pick_types(raw.info, meg=True)) > 0  # a montage would replace its head shape
    if not names or has_meg or (np.nan_to_num(places).any() and not montage):
        return []
    layout = _named_montage(montage) if montage else standard_montage()
    known = {name.lower() for name in layout.ch_names}
    unknown = [name for name in names if name.lower() not in known]
    # BioSemi's A1 and C3 are sockets, not the 10-20 sites of those names.
    if len(unknown) >= len(names) / 2 or len({name.lower() for name in names}) < len(names):
        if montage:
            raise Refusal(f'--montage "{montage}" has no place for {", ".join(unknown[:5])}.')
        return [
            f"Channel names such as {(unknown or names)[-1]} don't say where the electrodes were. "
            "For scalp maps, give their 10-20 names with --channels, or the cap with --montage."
        ]
    raw.set_montage(layout, match_case=False, on_missing="ignore")
    return [f"No position is known for {', '.join(unknown)}."] if unknown else []


def _named_montage(name: str) -> mne.channels.DigMontage:
    known = mne.channels.get_builtin_montages()
    if name not in known:
        raise Refusal(f'--montage "{name}" is not known. {did_you_mean(name, known)}')
    return mne.channels.make_standard_montage(name)


def doubt_amplitude(raw: mne.io.BaseRaw) -> list[str]:
    """A note if the EEG is far too large or small, as when µV are taken for V."""
    if not (names := eeg_names(raw)):
        return [] if mne.pick_types(raw.info, meg=True).size else ["No channel is marked as EEG."]
    middle = raw.n_times // 2
    steps = np.abs(np.diff(raw.get_data(names, max(middle - 2000, 0), middle + 2000)))
    step_v = np.median(np.nan_to_num(steps).mean(axis=1))  # a DC offset doesn't count
    if step_v == 0:
        return ["Most EEG channels are flat in the middle of the recording."]
    if doubt := doubt_step(step_v):
        return [f"The EEG {doubt}. If the file states the wrong unit, import it again with --unit."]
    return []


def standard_montage() -> mne.channels.DigMontage:
    return mne.channels.make_standard_montage("colin27_1005")
