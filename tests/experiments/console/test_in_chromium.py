"""The console in real Chromium, worked by keyboard alone, against the virtual booth.

With TONEBOOTH_SCREENSHOTS naming a folder, a picture of each state is left there.
"""

import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.onlooker import CHROMIUM, browser, console
from experiments.simulation.virtual_hardware.scripted import Script
from tests.experiments.staff import SYNTHETIC, Lab

pytestmark = [pytest.mark.booth, pytest.mark.skipif(not CHROMIUM, reason="Chromium is missing")]
expect.set_options(timeout=60_000)

NOTE = '<img src=x onerror="document.title=1"> jeff fidgets'


@pytest.fixture
def page():
    with browser() as opened:
        errors = []
        opened.on("pageerror", lambda error: errors.append(error))
        yield opened
        assert errors == []


def reach(page, selector):
    """Tab to a control."""
    expect(page.locator(selector)).to_be_enabled()
    for _ in range(40):
        if page.locator(selector).evaluate("node => node === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"the Tab key never reaches {selector}")


def work(page, selector):
    reach(page, selector)
    page.keyboard.press("Enter")


def see(page, selector, text, picture=None):
    expect(page.locator(selector)).to_be_visible()
    expect(page.locator(selector)).to_contain_text(text)
    if picture and (folder := os.environ.get("TONEBOOTH_SCREENSHOTS")):
        page.wait_for_timeout(600)
        page.screenshot(path=Path(folder, f"{picture}.png"))


@pytest.mark.timeout(400)
def test_from_an_empty_folder_to_the_report(booth, tmp_path, page):
    lab = Lab(booth, tmp_path, eeg=SYNTHETIC)
    lab.protocol.write_text(lab.protocol.read_text().replace("repeats: 2", "repeats: 1"))
    with console(Path("rig.yaml"), lab.data, booth.env) as link:
        page.goto(link)
        work(page, "#show-study")
        see(page, "#no-sessions", "no sessions yet", "study-empty")
        work(page, "#show-booth")
        see(page, "#outline", "6 trials")
        see(page, "#stream", "of 16 channels are good", "start")
        expect(page.locator("[name=subject]")).to_have_value("01")
        reach(page, "[name=age]")
        for key in ("3", "1", "Tab", "f", "Tab", "l"):
            page.keyboard.press(key)
        work(page, "#check")
        see(page, "#checks-hint", "Ready to start", "checks")
        for ear in ("#left", "#right"):
            work(page, ear)
            expect(page.locator(ear)).to_have_attribute("aria-busy", "false")
        expect(page.locator("#error")).to_be_hidden()
        lab.run = Script(lab.folder, limit_s=380)
        work(page, "#begin")
        see(page, "#phase", "Starting", "starting")
        see(page, "#phase", "waits for the space bar", "instructions")
        lab.begin()
        lab.answer("f")
        lab.answer("j")
        see(page, "#answers", "J")
        see(page, "#stream", "Flowing at 250 Hz", "running")

        lab.await_question()
        reach(page, "#note")
        page.wait_for_timeout(700)
        page.keyboard.type(NOTE)
        for key in ("j", "Escape"):  # the same strokes, as the booth's keyboard queue gets them
            booth.press(key)
        page.keyboard.press("Enter")
        see(page, "#notes", NOTE)
        see(page, "#count", "2 of 6")
        work(page, "#pause")
        see(page, "#phase", "Paused", "paused")
    see(page, "#offline", "A running session goes on", "offline")

    with console(Path("rig.yaml"), lab.data, booth.env) as link:
        page.goto(link)
        see(page, "#pause", "Go on")
        work(page, "#pause")
        lab.until("go_on")
        lab.answer("f")
        work(page, "#stop")
        see(page, "#stop", "Really stop?")
        work(page, "#stop")
        see(page, "#start", "Listener")
        expect(page.locator("[name=subject]")).to_have_value("02")
        work(page, "#show-study")
        see(page, "#sessions", "stopped", "study-stopped")
        work(page, "#sessions button")
        see(page, "#checks", "Goes on at trial 4", "resume")
        work(page, "#begin")
        lab.begin()
        for key in "jjf":
            lab.answer(key)
        see(page, "#outcome", "The session is complete", "complete")
        work(page, "#show-study")
        for job in ("export", "analyze"):
            work(page, f"#{job}")
            see(page, "#job", re.compile(f"The {job[:5]}\\w+ is done"), "study")
        with page.expect_popup() as report:
            work(page, "#report")
        see(report.value, "body", "Thurstone", "report")

    assert lab.session.history.keys == list("fjfjjf")
    person = lab.session.info.participant
    assert (person.age, person.sex, person.handedness) == (31, "female", "left")
    assert lab.events().query("trial_type == 'note'").note.tolist() == [NOTE]


def test_each_failure_is_shown_with_its_fix(booth, tmp_path, page):
    lab = Lab(booth, tmp_path, audio={"device": "headphones"}, eeg={"lsl": "Absent"})
    with console(Path("rig.yaml"), lab.data, booth.env) as link:
        page.goto(link)
        work(page, "#check")
        see(page, "#checks", "`tonebooth devices` lists them")
        see(page, "#stream", '"Absent" was not found', "checks-failed")
        expect(page.locator("#begin")).to_be_disabled()

        lab.write_rig()
        work(page, "#check")
        see(page, "#checks-hint", "Ready to start")
        lab.write_rig(calibration=None)
        work(page, "#begin")
        see(page, "#outcome", "calibrat", "start-failed")

        lab.protocol.write_text(lab.protocol.read_text().replace("70 dB SPL", "70"))
        page.reload()
        see(page, "#outline", "has no unit", "protocol-faulty")
        work(page, "#show-study")
        work(page, "#export")
        see(page, "#job", "holds no session", "export-failed")

        lab.rig.unlink()
        page.reload()
        see(page, "#stream", "There is no rig file", "no-rig")
