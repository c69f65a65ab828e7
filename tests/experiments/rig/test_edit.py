import pytest

from experiments.rig.edit import update_rig
from experiments.rig.rig import load_rig
from stimuli_gen.refusal import Refusal

BEFORE = "# Booth A\nformat: 1\naudio: {device:   'system'}    # the USB card\n"
AFTER = "\n# The amplifier\neeg: {lsl: Amp}  # µV\n"
NEW = {"full_scale": {"left": "101 dB SPL", "right": "102 dB SPL"}, "date": "2024-02-29"}


@pytest.mark.parametrize(
    "section",
    [
        "calibration: {full_scale: 100 dB SPL}   # knob at 12\n",
        "calibration:\n    # knob at 12\n    full_scale: 100 dB SPL\n",
        "calibration:\n  full_scale:\n    left: 99 dB SPL  # knob at 12\n    right: 99 dB SPL\n",
        "calibration:  # knob at 12\n",
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_only_the_section_changes_and_every_comment_stays(tmp_path, section, newline):
    path = tmp_path / "rig.yaml"
    path.write_text(BEFORE + section + AFTER, encoding="utf-8-sig", newline=newline)
    update_rig(path, "calibration", NEW)
    text = path.read_bytes().decode()
    assert text.startswith(BEFORE.replace("\n", newline))
    assert text.endswith(AFTER.replace("\n", newline))
    assert text.count("# knob at 12") == 1
    assert load_rig(path).calibration.to_calibration().full_scale_db == (101, 102)


@pytest.mark.parametrize(
    "text",
    ["{format: 1, audio: {device: a}}", "---\n  format: 1\n  audio:\n    device: a\n...\n"],
)
def test_a_section_is_added_to_yaml_of_any_style(tmp_path, text):
    (path := tmp_path / "rig.yaml").write_text(text, encoding="utf-8")
    update_rig(path, "calibration", NEW)
    update_rig(path, "audio", {"delay": "3 ms"})
    rig = load_rig(path)
    assert (rig.audio.device, rig.audio.delay, rig.calibration.date.day) == ("a", 0.003, 29)


def test_a_change_that_would_spoil_the_file_is_not_made(tmp_path):
    (path := tmp_path / "rig.yaml").write_text(BEFORE, encoding="utf-8")
    with pytest.raises(Refusal, match="has no unit"):
        update_rig(path, "audio", {"delay": 3})
    assert [file.read_text(encoding="utf-8") for file in tmp_path.iterdir()] == [BEFORE]
