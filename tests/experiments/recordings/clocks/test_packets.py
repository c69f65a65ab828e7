"""Headsets that number packets, stamped and counted as BrainFlow's drivers do it."""

import numpy as np
import pytest

from experiments.recordings.clocks.timeline import fit_timeline

START_S = 5000.0


def muse(count, first=0):
    return (first + np.arange(count)) % 65536, np.full(count, 12)


def ganglion(count):
    return 100 + (37 + np.arange(count)) % 100, np.full(count, 2)


def old_ganglion(count):
    """Firmware 2 opens each cycle with packet 0, which holds one sample."""
    numbers = np.r_[0, 101:201][(37 + np.arange(count)) % 101]
    return numbers, np.where(numbers == 0, 1, 2)


def over_radio(packets, rate_hz, *, loss=0.03, turn_s=0.015, seed=0):
    """Each sample that came: its true number, its stamp and its counter. A packet waits for the
    link's next turn, and a tenth of them for a later one."""
    (numbers, sizes), rng = packets, np.random.default_rng(seed)
    ready_s = START_S + (np.cumsum(sizes) - 1) / rate_hz
    turns = np.maximum.accumulate(np.ceil(ready_s / turn_s) + rng.geometric(0.9, len(sizes)) - 1)
    arrived_s = (
        turns * turn_s + rng.exponential(5e-4, turns.astype(int).max() + 1)[turns.astype(int)]
    )
    came = np.r_[True, rng.random(len(sizes) - 1) >= loss]
    samples = np.flatnonzero(came.repeat(sizes))
    arrived_s, numbers, sizes = arrived_s[came], numbers[came], sizes[came]
    stamps = arrived_s.repeat(sizes) + np.arange(len(samples)) % 2 * 1e-6
    if sizes[0] == 12:  # the Muse's driver spreads a packet over the time since the last one
        ends = np.cumsum(sizes) - 1
        stamps = np.interp(np.arange(len(samples)), ends, arrived_s)
    return samples, stamps, numbers.repeat(sizes).astype("f4")


def errors(samples, timeline, rate_hz):
    """In samples, from where each sample is stored to where its true time is placed."""
    return timeline.place(START_S + samples[timeline.rows] / rate_hz) - timeline.places


@pytest.mark.parametrize("turn_s", [0.0075, 0.015, 0.03, 0.045])
@pytest.mark.parametrize(
    ("packets", "nominal_hz"),
    [(muse(12_800), 256), (ganglion(60_000), 200), (old_ganglion(60_000), 200)],
    ids=["muse", "ganglion", "old_ganglion"],
)
def test_at_3_percent_loss_all_is_marked_and_within_a_sample(packets, nominal_hz, turn_s):
    rate_hz = nominal_hz * (1 + 60e-6)
    samples, stamps, counter = over_radio(packets, rate_hz, turn_s=turn_s)
    timeline = fit_timeline(stamps, (), nominal_hz=nominal_hz, counter=counter)
    assert np.array_equal(timeline.places, samples)
    found = errors(samples, timeline, rate_hz)
    assert np.abs(found - np.median(found)).max() < 1


def test_the_constant_delay_does_not_depend_on_the_losses():
    delays = []
    for loss in (0, 0.15):
        samples, stamps, counter = over_radio(muse(2000), 256.01, loss=loss)
        timeline = fit_timeline(stamps, (), nominal_hz=256, counter=counter)
        delays.append(np.median(errors(samples, timeline, 256.01)))
    assert delays[0] == pytest.approx(delays[1], abs=0.25)


def test_a_loss_where_a_long_counter_comes_round_is_marked():
    samples, stamps, counter = over_radio(muse(2000, first=64_536), 256.01, loss=0)
    kept = ~np.isin(counter, [65_535, 0])
    kept[:5] = False  # the recording begins within a packet
    timeline = fit_timeline(stamps[kept], (), nominal_hz=256, counter=counter[kept])
    assert np.array_equal(timeline.places, samples[kept] - 5)


@pytest.mark.parametrize("lost", [100, 150, 200, 777])
def test_the_ganglion_out_of_range_for_whole_cycles(lost):
    samples, stamps, counter = over_radio(ganglion(12_000), 200.01)
    kept = (samples < 10_000) | (samples >= 10_000 + 2 * lost)
    timeline = fit_timeline(stamps[kept], (), nominal_hz=200, counter=counter[kept])
    assert np.array_equal(timeline.places, samples[kept])


@pytest.mark.parametrize("stuck", [False, True])
def test_a_float32_counter_past_its_range_costs_no_sample(stuck):
    numbers = np.arange(20_000)
    counter = 2**24 - 16_000 + numbers
    counter = np.minimum(counter, 2**24).astype(float) if stuck else counter.astype("f4")
    timeline = fit_timeline(START_S + numbers / 2000, (), nominal_hz=2000, counter=counter)
    assert np.array_equal(timeline.rows, numbers)
    assert np.array_equal(timeline.places, numbers)
