import struct

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from experiments.recordings.streams.xdf_reader import read_xdf
from experiments.recordings.streams.xdf_writer import XdfWriter
from stimuli_gen.refusal import Refusal

FORMATS = {"float32": "f4", "double64": "f8", "int16": "i2", "int32": "i4", "int64": "i8"}


def header(name, channels, value_format, rate_hz):
    return (
        f"<info><name>{name}</name><type>EEG</type><channel_count>{channels}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{value_format}</channel_format>"
        "</info>"
    )


def write(path, chunks=(3, 1, 4), value_format="float32", channels=2):
    """Returns the file's size after each chunk of EEG."""
    xdf, rng = XdfWriter(path, durable=False), np.random.default_rng(0)
    eeg = xdf.add_stream(header("amp", channels, value_format, 100))
    markers = xdf.add_stream(header("tonebooth", 1, "string", 0))
    sizes = []
    for number, count in enumerate(chunks):
        values = rng.normal(0, 99, (count, channels)).astype(FORMATS[value_format])
        xdf.add_samples(eeg, number + np.arange(count) / 100, values)
        sizes.append(path.stat().st_size)
        xdf.add_texts(markers, [number + 0.5], [f"Tön {number}"])
        xdf.add_clock_offset(eeg, local_s=number, offset_s=0.25)
        xdf.add_boundary()
    xdf.close()
    return sizes


def assert_as_pyxdf(path):
    theirs, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    ours = read_xdf(path).streams
    assert len(ours) == len(theirs) > 0
    for stream, reference in zip(ours, theirs, strict=True):
        assert np.array_equal(stream.stamps, reference["time_stamps"])
        values = stream.texts if stream.is_text else stream.read()
        assert np.ravel(values).tolist() == np.ravel(reference["time_series"]).tolist()
        assert [offset for _, offset, _ in stream.clock_offsets] == reference["clock_values"]


@given(
    chunks=st.lists(st.integers(1, 300), min_size=1, max_size=6),
    value_format=st.sampled_from(list(FORMATS)),
    channels=st.integers(1, 5),
    span=st.tuples(st.integers(0, 600), st.integers(0, 600)),
)
def test_reads_what_pyxdf_reads_whole_or_in_part(
    tmp_path_factory, chunks, value_format, channels, span
):
    path = tmp_path_factory.mktemp("xdf") / "a.xdf"
    write(path, chunks, value_format, channels)
    assert_as_pyxdf(path)
    stream = read_xdf(path).streams[0]
    assert np.array_equal(stream.read(*span), stream.read()[slice(*span)])


@pytest.mark.parametrize("name", ["minimal.xdf", "empty_streams.xdf"])
def test_reads_the_formats_own_examples(real_data, name):
    assert_as_pyxdf(real_data / "formats" / "xdf" / name)


def test_stamps_that_a_writer_left_out_follow_from_the_rate(tmp_path):
    path = tmp_path / "a.xdf"
    write(path)
    samples = struct.pack("<IBB", 1, 1, 3) + struct.pack(
        "<Bdff Bff Bff", 8, 7, *[1, 2, 0] * 2, 5, 6
    )
    path.write_bytes(path.read_bytes() + struct.pack("<BBH", 1, len(samples) + 2, 3) + samples)
    assert read_xdf(path).streams[0].stamps[-3:] == pytest.approx([7, 7.01, 7.02])
    assert_as_pyxdf(path)


@pytest.mark.parametrize("tail", [b"", bytes(40)], ids=["cut", "zeros after a power cut"])
def test_a_file_cut_at_any_byte_opens_up_to_its_last_whole_chunk(tmp_path, tail):
    whole, cut = tmp_path / "whole.xdf", tmp_path / "cut.xdf"
    sizes, data = write(whole), whole.read_bytes()
    samples = read_xdf(whole).streams[0].read()
    for length in range(len(data)):
        cut.write_bytes(data[:length] + tail)
        streams = read_xdf(cut).streams
        expected = [0, 3, 4, 8][np.searchsorted(sizes, length, side="right")]
        found = streams[0].read() if streams else samples[:0]
        assert np.array_equal(found[:expected], samples[:expected])
        assert tail or len(found) == expected


def test_damage_in_the_middle_costs_only_the_samples_before_the_next_boundary(tmp_path):
    path = tmp_path / "a.xdf"
    sizes, data = write(path), bytearray(path.read_bytes())
    samples = read_xdf(path).streams[0].read()
    data[sizes[1] - 30 : sizes[1]] = b"\xff" * 30
    path.write_bytes(data)
    xdf = read_xdf(path)
    assert np.array_equal(xdf.streams[0].read(), np.delete(samples, 3, axis=0))
    assert len(xdf.damaged_at) == 1


@given(changes=st.dictionaries(st.integers(4, 1000), st.integers(0, 255), max_size=5))
def test_no_changed_byte_makes_the_reader_fail(tmp_path_factory, changes):
    path = tmp_path_factory.mktemp("xdf") / "a.xdf"
    write(path)
    data = bytearray(path.read_bytes())
    for position, byte in changes.items():
        data[position] = byte
    path.write_bytes(data)
    for stream in read_xdf(path).streams:
        assert len(stream.texts if stream.is_text else stream.read()) == len(stream.stamps)


def test_another_kind_of_file_is_refused(tmp_path):
    (tmp_path / "a.xdf").write_bytes(b"RIFF....")
    with pytest.raises(Refusal, match="not an XDF file"):
        read_xdf(tmp_path / "a.xdf")
