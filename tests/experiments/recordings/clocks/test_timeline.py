"""Each stream is made from known sample times, then spoiled as a real one would be."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.recordings.clocks.timeline import fit_timeline

START_S = 5000.0
NO_OFFSETS = ()


@dataclass(frozen=True)
class Sent:
    numbers: np.ndarray  # the amplifier's own count
    true_s: np.ndarray
    stamps: np.ndarray

    def take(self, rows):
        return Sent(self.numbers[rows], self.true_s[rows], self.stamps[rows])

    def without(self, *spans):
        return self.take(~np.isin(self.numbers, np.concatenate([np.arange(*s) for s in spans])))

    def jittered(self, sd_s, seed=0):
        noise = np.random.default_rng(seed).normal(0, sd_s, len(self.stamps))
        return replace(self, stamps=self.stamps + noise)

    def in_bursts(self, size, seed=0):
        """Each sample is stamped when its packet arrives, a little after the packet's last one."""
        packets = self.numbers // size
        delays_s = np.random.default_rng(seed).exponential(0.002, packets.max() + 1)
        period_s = np.median(np.diff(self.true_s))
        last_s = self.true_s + (size - 1 - self.numbers % size) * period_s
        return replace(self, stamps=last_s + delays_s[packets] + self.numbers % size * 1e-6)

    def stepped(self, number, by_s):
        return replace(self, stamps=self.stamps + by_s * (self.numbers >= number))

    def offsets(self, offset_at=lambda local_s: 0.0):
        """As the recorder measures them, every 2 s."""
        return [
            (now - offset_at(now), offset_at(now), int(np.searchsorted(self.true_s, now)))
            for now in np.arange(self.true_s[0] + 0.3, self.true_s[-1], 2.0)
        ]


def sent(seconds=120, rate_hz=500.0):
    numbers = np.arange(round(seconds * rate_hz))
    return Sent(numbers, START_S + numbers / rate_hz, START_S + numbers / rate_hz)


def fit(stream, nominal_hz=500, offsets=None, wrap=None):
    return fit_timeline(
        stream.stamps,
        stream.offsets() if offsets is None else offsets,
        nominal_hz=nominal_hz,
        counter=None if wrap is None else (stream.numbers % wrap).astype("f4"),
        same_values=lambda one, other: stream.numbers[one] == stream.numbers[other],
    )


def errors(stream, timeline):
    """In samples: where each sample's true time is placed, less where that sample is stored."""
    return np.abs(timeline.place(stream.true_s[timeline.rows]) - timeline.places)


def missing(timeline):
    return timeline.places[-1] + 1 - len(timeline.places)


def test_a_wrong_nominal_rate_is_measured_and_moves_no_event():
    stream = sent(600, 499.83).jittered(0.002)
    timeline = fit(stream)
    assert timeline.rate_hz == pytest.approx(499.83, abs=0.001)
    assert errors(stream, timeline).max() < 0.2
    assert missing(timeline) == 0


@pytest.mark.parametrize("nominal_hz", [0, 250, 512, 1000])
def test_even_a_far_off_nominal_rate_does_no_harm(nominal_hz):
    stream = sent().jittered(0.001)
    timeline = fit(stream, nominal_hz)
    assert timeline.rate_hz == pytest.approx(500, abs=0.01)
    assert errors(stream, timeline).max() < 0.2


def test_a_rate_that_wanders_is_followed():
    stream = sent(1800)
    wander_s = 0.005 * np.sin((stream.true_s - START_S) / 300)
    stream = Sent(stream.numbers, stream.true_s + wander_s, stream.stamps + wander_s)
    assert errors(stream, fit(stream)).max() < 0.3


def test_clock_offsets_are_applied_once_with_their_drift_and_despite_outliers():
    def offset_at(local_s):
        return 4321.0 + 80e-6 * (local_s - START_S)

    stream = sent(600)
    stream = replace(stream, stamps=stream.true_s - offset_at(stream.true_s))
    offsets = np.array(stream.offsets(offset_at))
    offsets[:, 1] += np.random.default_rng(1).normal(0, 2e-4, len(offsets))
    offsets[[0, 40, 41, 200, -1], 1] += 0.3
    assert errors(stream, fit(stream, offsets=offsets)).max() < 0.2


@pytest.mark.parametrize("reset_s", [-4990.0, 1e6, 0.5])
@pytest.mark.parametrize("lost", [0, 4000])
def test_each_side_of_a_clock_reset_is_fitted_alone(reset_s, lost):
    stream = sent().without((30_000, 30_000 + lost)).stepped(30_000, reset_s).jittered(5e-4)
    timeline = fit(stream, offsets=stream.offsets(lambda now: -reset_s * (now >= START_S + 60)))
    assert errors(stream, timeline).max() < 0.2
    assert missing(timeline) == lost


@pytest.mark.parametrize("step_s", [-3600.0, -1.0, 1.0, 0.512, 3600.0])
@pytest.mark.parametrize("wrap", [None, 256])
def test_a_step_of_the_wall_clock_in_the_stamps_is_no_gap(step_s, wrap):
    stream = sent().jittered(0.001).stepped(31_111, step_s)
    timeline = fit(stream, wrap=wrap)
    assert errors(stream, timeline).max() < 0.5
    assert missing(timeline) == 0
    assert timeline.clock_steps_s == pytest.approx([step_s], abs=0.001)


@pytest.mark.parametrize("step_s", [-3600.0, -2.0])
@pytest.mark.parametrize("number", [500, 3000, 7000])
def test_a_clock_set_back_near_either_end_is_no_backlog(step_s, number):
    stream = sent(30, 256).stepped(number, step_s)
    timeline = fit(replace(stream, stamps=stream.stamps.round(3)), 256, NO_OFFSETS)
    assert timeline.rate_hz == pytest.approx(256, abs=0.01)
    assert np.array_equal(timeline.rows, stream.numbers)
    assert errors(stream, timeline).max() < 0.2


def test_the_counter_tells_a_small_step_from_a_loss():
    stream = sent().jittered(0.001).stepped(31_111, 0.04)
    timeline = fit(stream, wrap=256)
    assert errors(stream, timeline).max() < 0.5
    assert missing(timeline) == 0


@pytest.mark.parametrize("size", [4, 12, 125, 250])
@pytest.mark.parametrize("wrap", [None, 256])
def test_bursts_with_near_equal_stamps_are_spread_out_again(size, wrap):
    stream = sent(rate_hz=250.2).in_bursts(size)
    timeline = fit(stream, 250, wrap=wrap)
    assert errors(stream, timeline).max() < 0.5
    assert missing(timeline) == 0


@pytest.mark.parametrize("lost", [1, 3, 100, 200, 255, 256, 257, 512, 5000])
def test_the_counter_sizes_a_loss_exactly_even_in_bursts_and_over_whole_cycles(lost):
    stream = sent(rate_hz=250).without((15_000, 15_000 + lost)).in_bursts(10)
    timeline = fit(stream, 250, wrap=256)
    assert np.array_equal(timeline.places, stream.numbers)
    assert errors(stream, timeline).max() < 0.5


def test_a_counter_that_starts_again_after_a_reconnection_misplaces_nothing():
    stream = sent().without((20_000, 21_234)).jittered(0.001)
    counter = np.where(stream.numbers < 20_000, stream.numbers, stream.numbers - 21_234) % 256
    timeline = fit_timeline(stream.stamps, stream.offsets(), nominal_hz=500, counter=counter)
    assert errors(stream, timeline).max() < 0.5
    assert missing(timeline) == 1234


def test_a_counter_of_packets_drops_no_sample():
    stream = sent().jittered(0.001)
    counter = stream.numbers // 2 % 100
    timeline = fit_timeline(stream.stamps, NO_OFFSETS, nominal_hz=500, counter=counter)
    assert np.array_equal(timeline.rows, stream.numbers)


@pytest.mark.parametrize("wrap", [None, 256])
@pytest.mark.parametrize("start_s", [0, 50])
def test_a_stall_that_catches_up_is_no_gap(wrap, start_s):
    stream = sent().jittered(2e-4)
    held = (stream.true_s >= START_S + start_s) & (stream.true_s < START_S + start_s + 3)
    stream = replace(stream, stamps=np.where(held, START_S + start_s + 3, stream.stamps))
    timeline = fit(stream, wrap=wrap)
    assert np.array_equal(timeline.places, stream.numbers)
    assert errors(stream, timeline).max() < 0.3


@pytest.mark.parametrize("wrap", [None, 256])
def test_repeated_and_reordered_samples_end_up_once_and_in_order(wrap):
    rows = np.r_[0:1000, 999, 1000:2000, 2001, 2000, 2002:9000, 8700:20_000, 20_005:20_010]
    stream = sent().take(np.r_[rows, 20_000:20_005, 20_010:60_000])
    timeline = fit(stream, offsets=NO_OFFSETS, wrap=wrap)
    assert np.array_equal(stream.numbers[timeline.rows], np.arange(60_000))
    assert np.array_equal(timeline.places, np.arange(60_000))
    assert timeline.repeated == 301
    assert errors(stream, timeline).max() < 0.01


def test_jittering_stamps_never_shuffle_the_samples():
    stream = sent().jittered(0.005)
    assert np.array_equal(fit(stream).rows, stream.numbers)


def test_chunks_stamped_as_they_are_pushed_make_no_gaps():
    stream = sent(300)
    delays_s = np.random.default_rng(2).exponential(0.003, len(stream.stamps) // 20)
    stream = replace(stream, stamps=stream.stamps + delays_s.repeat(20))
    timeline = fit(stream)
    assert np.array_equal(timeline.places, stream.numbers)
    assert errors(stream, timeline).max() < 0.5


def test_exact_stamps_show_every_lost_sample():
    stream = sent(rate_hz=500.1)
    stream = stream.take(
        np.r_[True, np.random.default_rng(3).random(len(stream.stamps) - 1) > 0.02]
    )
    timeline = fit(stream)
    assert np.array_equal(timeline.places, stream.numbers)
    assert errors(stream, timeline).max() < 0.01


def test_wild_stamps_move_nothing():
    stream = sent().jittered(5e-4)
    stream.stamps[[0, 700, 701, 30_000, -1]] = [0, np.nan, 1e12, -5, np.inf]
    timeline = fit(stream)
    assert np.array_equal(timeline.places, stream.numbers)
    assert errors(stream, timeline).max() < 0.2


@pytest.mark.parametrize("count", [8, 9, 40, 300, 2000])
def test_a_very_short_stream_is_placed(count):
    stream = sent().take(slice(count)).jittered(1e-4)
    timeline = fit(stream, offsets=NO_OFFSETS)
    assert errors(stream, timeline).max() < 0.3


@given(
    seed=st.integers(0, 1000),
    ppm=st.floats(-500, 500),
    jitter_s=st.sampled_from([0, 1e-4, 1e-3]),
    losses=st.dictionaries(st.integers(1, 11), st.integers(5, 3000), max_size=4),
    wrap=st.sampled_from([None, 128, 256]),
)
def test_any_mix_of_drift_jitter_and_losses_stays_within_a_sample(
    seed, ppm, jitter_s, losses, wrap
):
    spans = [(0, 0), *((5000 * at + seed, 5000 * at + seed + n) for at, n in losses.items())]
    stream = sent(rate_hz=500 * (1 + ppm * 1e-6)).without(*spans).jittered(jitter_s, seed)
    timeline = fit(stream, wrap=wrap)
    assert errors(stream, timeline).max() < 1
    assert abs(missing(timeline) - (stream.numbers[-1] + 1 - len(stream.numbers))) <= len(losses)
