"""FIF, from Neuromag systems or from MNE."""

import gzip
import struct
from pathlib import Path

import mne
from mne.io.constants import FIFF

from experiments.importing import channels, markers
from experiments.importing.recording import ReadOptions, Recording
from stimuli_gen.refusal import Refusal


def read(path: Path, options: ReadOptions) -> Recording:
    notes = [options.accept_cut(path, "it ends before its data do")] if _is_cut(path) else []
    if not notes and (content := mne.what(path)) not in ("raw", "unknown"):
        raise Refusal(
            f"{path}: not a continuous recording: it holds {content}. Choose the raw file."
        )
    raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
    parts = [Path(name) for name in raw.filenames]
    if len(parts) > 1 and _is_cut(parts[-1]):
        notes.append(options.accept_cut(parts[-1], "it ends before its data do"))
    if raw.info.get("maxshield"):
        notes.append("It was recorded with active shielding. Run MaxFilter before any analysis.")
    if options.volts:
        channels.rescale(raw, dict.fromkeys(channels.eeg_names(raw), options.volts))
    return Recording("FIF", raw, markers.from_annotations(raw), [path, *parts[1:]], notes)


def _is_cut(path: Path) -> bool:
    """A FIF file is a chain of tags, and a whole one closes each block that it opens."""
    depth, position, has_blocks = 0, 0, False
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        while len(tag := file.read(16)) == 16:
            kind, _, size, following = struct.unpack(">4i", tag)
            depth += int(kind == FIFF.FIFF_BLOCK_START) - int(kind == FIFF.FIFF_BLOCK_END)
            has_blocks |= depth > 0
            if following < 0 or size < 0 or 0 < following <= position:
                break
            position = following or position + 16 + size
            file.seek(position)
    return depth > 0 or not has_blocks
