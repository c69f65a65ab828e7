import importlib
import sys

import numpy as np
import pytest

from protocols import load_plugins, plugins, sounds
from tests.protocols.writing import dbfs, left_ear, protocol, refusal, run

SOUND = """
import numpy as np
from protocols import Hertz, Source, register

@register
class Square(Source):
    name = "{name}"
    rate: Hertz

    def synthesize(self, n_samples, rate_hz):
        return np.sign(np.sin(2 * np.pi * self.rate * (np.arange({count}) + 0.5) / rate_hz))
"""
DESIGN = """
from protocols import Design, register

@register
class Backwards(Design):
    name = "backwards"

    def trials(self, stimuli, draw, listener):
        for stimulus in reversed(stimuli):
            yield self.trial(draw, [stimulus.name])
"""
SQUARE = "sound: square, duration: 1 s, level: -20 dBFS"

pytestmark = pytest.mark.usefixtures("plugins_forgotten")


def add(folder, code):
    (folder / "mine.py").write_text(code, encoding="utf-8")
    load_plugins([folder / "mine.py"] * 2)


def install(folder, monkeypatch, module):
    (info := folder / "lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab\nVersion: 1\n", "utf-8")
    (info / "entry_points.txt").write_text(f"[tonebooth.sounds]\nlab = {module}\n", "utf-8")
    # syspath_prepend fails on Python 3.11.9, the last 3.11 with a Windows installer.
    monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
    plugins._entry_modules.cache_clear()
    plugins._offered.cache_clear()


def test_a_sound_and_a_design_from_a_file_work_like_built_in_ones(tmp_path):
    assert "add --plugin FILE.py" in refusal(protocol, tmp_path, SQUARE)
    add(tmp_path, SOUND.format(name="square", count="n_samples") + DESIGN)
    samples = left_ear(tmp_path, f"{SQUARE}, rate: 100 Hz")
    assert dbfs(samples[480:-480]) == pytest.approx(-20, abs=1e-3)
    assert np.ptp(np.abs(samples[480:-480])) == 0
    study = protocol(tmp_path, f"{SQUARE}, vary: {{rate: [1 Hz, 2 Hz]}}", "design: backwards")
    assert [trial.sounds for trial in run(study)] == [("square_2Hz",), ("square_1Hz",)]


def test_an_installed_package_adds_a_sound_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "lab_sounds.py").write_text(SOUND.format(name="square", count="n_samples"), "utf-8")
    install(tmp_path, monkeypatch, "lab_sounds")
    assert protocol(tmp_path, f"{SQUARE}, rate: 1 Hz").stimuli[0].name == "square"


def test_a_faulty_plugin_is_refused_with_its_line(tmp_path):
    assert "mine.py:2: the plugin failed to load. NameError" in refusal(add, tmp_path, "\nnothing")
    taken = SOUND.format(name="tone", count=1)
    assert 'already a sound named "tone"' in refusal(add, tmp_path, taken)
    add(tmp_path, SOUND.format(name="square", count=10))
    assert "returned the shape (10,)" in refusal(left_ear, tmp_path, f"{SQUARE}, rate: 1 Hz")


def test_a_plugin_sound_that_is_not_a_number_is_told_so(tmp_path):
    add(tmp_path, SOUND.format(name="square", count="n_samples").replace("0.5", "np.nan"))
    assert "returned NaN" in refusal(left_ear, tmp_path, f"{SQUARE}, rate: 1 Hz")


@pytest.fixture
def later_built_in(tmp_path, monkeypatch):
    """A sine under the name `square`, offered by the built-in package."""
    (folder := tmp_path / "later").mkdir()
    code = SOUND.format(name="square", count="n_samples").replace("np.sign", "")
    (folder / "square.py").write_text(code, "utf-8")
    monkeypatch.setattr(sounds, "__path__", [*sounds.__path__, str(folder)])
    monkeypatch.setattr(sounds.__spec__, "submodule_search_locations", sounds.__path__)
    plugins._offered.cache_clear()
    yield "protocols.sounds.square"
    sys.modules.pop("protocols.sounds.square", None)


@pytest.mark.parametrize("built_in_first", [True, False])
def test_a_plugin_wins_over_a_later_built_in_of_its_name(tmp_path, later_built_in, built_in_first):
    if built_in_first:
        assert plugins.lookup("sound", "square").__module__ == later_built_in
    add(tmp_path, SOUND.format(name="square", count="n_samples"))
    importlib.import_module(later_built_in)
    samples = left_ear(tmp_path, f"{SQUARE}, rate: 100 Hz")
    assert np.ptp(np.abs(samples[480:-480])) == 0


@pytest.mark.parametrize("file", ["old_lab.py", "old_package/square.py"])
def test_an_installed_plugin_wins_too(tmp_path, monkeypatch, later_built_in, file):
    (tmp_path / "old_package").mkdir()
    (tmp_path / "old_package/__init__.py").touch()
    (tmp_path / file).write_text(SOUND.format(name="square", count="n_samples"), "utf-8")
    module = file.removesuffix(".py").replace("/", ".")
    install(tmp_path, monkeypatch, module.partition(".")[0])
    assert plugins.lookup("sound", "square").__module__ == module
