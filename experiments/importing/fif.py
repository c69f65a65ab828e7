"""FIF, from Neuromag systems or from MNE."""

import gzip
import io
import struct
from pathlib import Path

import mne
from mne.io.constants import FIFF

from experiments.importing import channels, markers
from experiments.importing.recording import ReadOptions, Recording
from stimuli_gen.refusal import Refusal


def read(path: Path, options: ReadOptions) -> Recording:
    files, notes = [path], []
    if (whole := _whole_bytes(path)) is not None:
        notes.append(options.accept_cut(path, "it ends before its data do"))
        with path.open("rb") as file:
            start = io.BytesIO(file.read(whole))
        raw = mne.io.read_raw_fif(start, allow_maxshield="yes", preload=True)
    elif (content := mne.what(path)) in ("raw", "unknown"):
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
        files += map(Path, raw.filenames[1:])
    else:
        raise Refusal(f"{path}: not a continuous recording, but {content} data. Choose a raw file.")
    if files[1:] and _whole_bytes(files[-1]) is not None:
        notes.append(options.accept_cut(files[-1], "it ends before its data do"))
    if raw.info.get("maxshield"):
        notes.append("It was recorded with active shielding. Run MaxFilter before any analysis.")
    if options.volts:
        channels.rescale(raw, dict.fromkeys(channels.eeg_names(raw), options.volts))
    return Recording("FIF", raw, markers.from_annotations(raw), files, notes)


def _whole_bytes(path: Path) -> int | None:
    """Where the last tag of a cut file begins. None if it closes each block that it opens."""
    depth, last, position, has_blocks = 0, 0, 0, False
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        while len(tag := file.read(16)) == 16:
            kind, _, size, following = struct.unpack(">4i", tag)
            depth += int(kind == FIFF.FIFF_BLOCK_START) - int(kind == FIFF.FIFF_BLOCK_END)
            has_blocks |= depth > 0
            if following < 0 or size < 0 or 0 < following <= position:
                break
            last, position = position, following or position + 16 + size
            file.seek(position)
    return None if has_blocks and depth <= 0 else last
