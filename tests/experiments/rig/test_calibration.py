import datetime

import pytest

from experiments.rig.rig import load_rig
from stimuli_gen.calibration import Calibration
from stimuli_gen.refusal import Refusal


@pytest.fixture
def section(tmp_path):
    def section(keys):
        text = f"format: 1\naudio: {{device: a}}\ncalibration: {{{keys}}}\n"
        (path := tmp_path / "rig.yaml").write_text(text, encoding="utf-8")
        return load_rig(path).calibration

    return section


def test_one_value_serves_both_ears(section):
    curve = ((125, -3), (2000, 1))
    found = section("full_scale: 100 dB SPL, response: {2 kHz: 1 dB, 125 Hz: -3 dB}")
    assert found.to_calibration() == Calibration((100, 100), (curve, curve))


@pytest.mark.parametrize(
    ("age_days", "more", "warning"),
    [
        (180, "", None),
        (181, "", "181 days old"),
        (8, ", valid_days: 7", "8 days old"),
        (-30, "", "in the future"),
    ],
)
def test_an_old_calibration_is_warned_of(section, age_days, more, warning):
    date = datetime.date.today() - datetime.timedelta(age_days)
    found = section(f"full_scale: 100 dB SPL, date: {date}{more}").warning()
    assert warning in found if warning else found is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("full_scale: 100", 'rig.yaml:3: full_scale "100" has no unit'),
        ("full_scale: -10 dBFS", "not what a meter reads"),
        ("full_scale: {left: 100 dB SPL}", '"right" is missing'),
        ("full_scale: 100 dB SPL, date: 01/02/2024", "year-month-day"),
        ("full_scale: 100 dB SPL, response: {1 kHz: 2 dB}", "must be 0 dB there"),
        ("full_scale: 100 dB SPL, response: {125: 2 dB}", '"125" has no unit'),
    ],
)
def test_a_faulty_section_is_refused_once(section, keys, message):
    with pytest.raises(Refusal, match=message) as refusal:
        section(keys)
    assert "\n" not in str(refusal.value)
