import json

import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf

from experiments.archive.bids.entities import Entities
from experiments.archive.importing import import_files
from experiments.recordings.recording import ReadOptions
from stimuli_gen.refusal import Refusal
from tests.commands import tonebooth, validator_issues
from tests.experiments.recordings.formats import exports

# The lines above the numbers, the EEG's columns and the marker's column.
TEXT_FILES = {
    "formats/emotiv/testbench.csv": (1, range(2, 16), 19),
    "formats/emotiv/emotivpro_v2.md.mc.pm.fe.bp.csv": (2, range(4, 18), 23),
    "formats/openbci/gui_old_head.txt": (6, range(1, 9), None),
    "formats/openbci/gui_v6.txt": (5, range(1, 9), 23),
    "formats/brainflow/cyton_head.csv": (0, range(1, 9), 23),
    "eeg_auditory/muse_ssaep/*.csv": (1, range(1, 5), 6),
}
MNE_FILES = ["eeg_motor/*.edf", *(f"formats/*/*.{end}" for end in ("bdf", "vhdr", "fif", "set"))]


@pytest.fixture(scope="module")
def real_bids(tmp_path_factory):
    return tmp_path_factory.mktemp("real") / "bids"


@pytest.fixture
def imported(real_data, real_bids):
    def imported(pattern, **options):
        """Each original, with its recording and its markers as read from the dataset."""
        paths = sorted(real_data.glob(pattern))
        assert paths
        entities = Entities(str(len(list(real_bids.glob("sub-*")))), "01", "t")
        runs = import_files(paths, real_bids, entities, ReadOptions(board="cyton", **options))
        for path, (_, written) in zip(paths, runs, strict=True):
            table = written.with_name(written.name.rpartition("_")[0] + "_events.tsv")
            events = pd.read_csv(table, sep="\t", dtype={"trial_type": str})
            yield path, mne.io.read_raw(written), events[events["trial_type"] != "BAD_gap"]

    return imported


@pytest.mark.parametrize("pattern", TEXT_FILES)
def test_real_text_exports_equal_what_pandas_reads(imported, pattern):
    skipped, eeg, marker = TEXT_FILES[pattern]
    for path, raw, events in imported(pattern):
        original = pd.read_csv(path, sep="[,\t]", skiprows=skipped, header=None, engine="python")
        assert np.allclose(raw.get_data()[: len(eeg)].T * 1e6, original[eeg], rtol=1e-7, atol=0)
        codes = original[marker].fillna(0) if marker else original[0] * 0
        assert list(events["onset"] * raw.info["sfreq"]) == pytest.approx(np.flatnonzero(codes))
        assert list(events["value"]) == list(codes[codes != 0])


@pytest.mark.parametrize("pattern", MNE_FILES)
def test_real_recordings_equal_what_mne_reads(imported, pattern):
    for path, raw, events in imported(pattern):
        original = mne.io.read_raw(path, verbose="error")
        assert np.allclose(raw.get_data(), original.get_data(), rtol=1e-6, atol=0)
        onsets_s, names = original.annotations.onset, original.annotations.description
        if path.suffix == ".bdf":
            samples, _, codes = mne.find_events(original, mask=0xFFFF).T
            onsets_s, names = samples / original.info["sfreq"], codes.astype(str)
        assert list(events["onset"]) == pytest.approx(onsets_s, abs=1e-9)
        assert list(events["trial_type"]) == list(names)


def test_real_xdf_equals_what_pyxdf_reads(imported):
    for path, raw, events in imported("formats/xdf/*.xdf", unit="V"):
        streams = [s for s in pyxdf.load_xdf(path)[0] if len(s["time_stamps"])]
        signal, marks = sorted(streams, key=lambda s: isinstance(s["time_series"], list))
        assert np.allclose(raw.get_data().T, signal["time_series"], rtol=1e-6)
        onsets_s = marks["time_stamps"] - signal["time_stamps"][0]
        assert list(events["onset"]) == pytest.approx(onsets_s, abs=1e-4)
        assert list(events["trial_type"]) == [text for (text,) in marks["time_series"]]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("muse/muse_monitor.csv", "not a continuous recording.* 0.98 rows a second"),
        ("psychopy/faces_same_different.csv", "PsychoPy's table of trials"),
        ("emotiv/emotivpro_v2_intervalMarker.csv", "EmotivPRO's list of markers"),
    ],
)
def test_real_files_that_are_no_recordings_are_refused(imported, name, reason):
    with pytest.raises(Refusal, match=reason):
        next(imported(f"formats/{name}"))


def test_real_recordings_of_every_format_make_one_valid_dataset(imported, real_bids):
    if not real_bids.exists():  # it runs without the tests above
        for pattern in [*MNE_FILES, *TEXT_FILES]:
            next(imported(pattern))
    assert validator_issues(real_bids) == []


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def runs(tmp_path):
    paths = [tmp_path / f"{seed}.csv" for seed in range(3)]
    for seed, path in enumerate(paths):
        path.write_text(exports.muse(exports.signal(4, 256, seed=seed)), encoding="utf-8")
    return paths


def test_files_become_valid_runs_with_the_rigs_facts(tmp_path, runs):
    bids, rig = tmp_path / "bids", tmp_path / "rig.yaml"
    text = "format: 1\naudio: {device: x}\nmains: 60 Hz\nbids: {InstitutionName: Test lab}\n"
    rig.write_text(text, encoding="utf-8")
    done = tonebooth("import", *runs, "--subject=7", "--task=am", "--out", bids, "--rig", rig)
    assert "2.csv: muse-lsl, 2.73 s at 256 Hz, channels: 4 eeg, 1 misc; markers: 4" in done.stdout
    sidecar = json.loads(next(bids.rglob("sub-7_ses-01_task-am_run-03_eeg.json")).read_bytes())
    assert sidecar["SourceFile"] == "2.csv"
    assert (sidecar["PowerLineFrequency"], sidecar["InstitutionName"]) == (60, "Test lab")
    assert validator_issues(bids) == []


@pytest.mark.parametrize("content", [b"", b"XDF:\x04\xff\xff", b"\x89PNG\0\0\x01", b"a,b\n1,2\n"])
def test_one_bad_file_leaves_the_dataset_as_it_was(tmp_path, runs, content):
    bids, entities = tmp_path / "bids", Entities("7", "01", "am")
    import_files(runs[:1], bids, entities, ReadOptions())
    before = contents(bids)
    runs[2].write_bytes(content)
    for root in (bids, tmp_path / "new"):
        with pytest.raises(Refusal, match=r"2\.csv"):
            import_files(runs[1:], root, entities, ReadOptions())
    assert contents(bids) == before
    assert not (tmp_path / "new").exists()


def test_a_file_imported_again_replaces_its_run(tmp_path, runs):
    bids, entities = tmp_path / "bids", Entities("7", "01", "am")
    first = import_files([runs[0], runs[1], runs[1]], bids, entities, ReadOptions())
    [(_, again)] = import_files(runs[1:2], bids, entities, ReadOptions(unit="mV"))
    assert [written for _, written in first] == sorted(bids.rglob("*.vhdr"))
    assert again == first[1][1]
    assert mne.io.read_raw(again).get_data()[0].mean() == pytest.approx(4.2, rel=0.01)
