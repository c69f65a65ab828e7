"""The whole demo is run by `python tasks.py wheel`."""

import subprocess

import pytest

from experiments import demo
from experiments.sessions.session import Session
from experiments.simulation.virtual_hardware.scripted import Script
from tests.commands import program


def test_without_a_virtual_booth_the_demo_says_so_and_goes_on(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert demo._virtual_block(tmp_path, tmp_path)
    assert "there can be no virtual booth here" in capsys.readouterr().out


@pytest.mark.booth
def test_listen_plays_quietly_on_the_users_own_card(booth, tmp_path):
    folder = tmp_path / "sessions" / "sub-you01_ses-01_task-chordsquiet"
    script, keys = Script(folder), {"screen": "space", "sound": "Escape"}
    command = [program("tonebooth"), "demo", "--listen", "--data", tmp_path]
    with subprocess.Popen(command, env=booth.env, stdin=subprocess.DEVNULL) as run:
        script.ended = lambda: run.poll() is not None
        try:
            for record in script.records():
                if record["event"] in keys:
                    booth.press(keys.pop(record["event"]))
        finally:
            run.kill()
    assert run.returncode == 3
    for stimulus in Session.open(folder).info.stimuli:
        assert stimulus.levels["level_dbfs"] == pytest.approx(-40, abs=0.05)
