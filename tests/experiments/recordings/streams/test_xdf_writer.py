import numpy as np
import pytest
import pyxdf

from experiments.recordings.streams.xdf_writer import XdfWriter

HEADER = (
    "<info><name>{0}</name><channel_count>{1}</channel_count>"
    "<channel_format>{0}</channel_format><nominal_srate>{2}</nominal_srate></info>"
)


@pytest.mark.parametrize(
    ("name", "dtype"),
    [("float32", "f4"), ("double64", "f8"), ("int8", "i1"), ("int16", "i2"), ("int32", "i4")],
)
def test_pyxdf_reads_what_was_written_with_the_offset_applied_once(tmp_path, name, dtype):
    values = np.random.default_rng(0).integers(-100, 100, (300, 3)).astype(dtype)
    stamps = 50 + np.arange(300) / 100
    writer = XdfWriter(tmp_path / "a.xdf")
    eeg = writer.add_stream(HEADER.format(name, 3, 100))
    marks = writer.add_stream(HEADER.format("string", 1, 0))
    for stream in (eeg, marks):
        writer.add_clock_offset(stream, local_s=57.0, offset_s=7.0)
    writer.add_samples(eeg, stamps[:1], values[:1])
    writer.add_boundary()
    writer.add_samples(eeg, stamps[1:], values[1:])
    writer.add_texts(marks, [50.5, 51.5], ["和音", ""])
    writer.close()
    (signal, markers), _ = pyxdf.load_xdf(tmp_path / "a.xdf")
    assert np.array_equal(signal["time_series"], values)
    assert signal["time_stamps"] == pytest.approx(stamps + 7)
    assert signal["footer"]["info"]["sample_count"] == ["300"]
    assert markers["time_series"] == [["和音"], [""]]
