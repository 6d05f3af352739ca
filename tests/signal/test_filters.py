import numpy as np
import pytest
from scipy import signal

from eegscreen.cleaning.mains import find_mains
from eegscreen.signal.blocks import Block, cut, stack
from eegscreen.signal.counters import SampleCounter
from eegscreen.signal.filters import WORK_RATE_HZ, band_pass, band_pass_kernel, resample
from eegscreen.signal.gaps import mend_gaps
from tests.support.signals import joined


def tone(hz, rate_hz, seconds=12):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)[None]


def conditioned(samples, rate_hz, notches=()):
    blocks = band_pass(resample(cut(samples, 3001), rate_hz), 0.5, notches)
    return joined(blocks)[0, 3 * WORK_RATE_HZ : 9 * WORK_RATE_HZ]


@pytest.mark.parametrize("rate_hz", [90, 95, 125, 128, 199.8, 250, 251, 1000, 2048, 15999, 16384])
@pytest.mark.parametrize("hz", [2, 10, 30])
def test_a_tone_keeps_its_size_and_phase_at_any_rate(rate_hz, hz):
    expected = tone(hz, WORK_RATE_HZ)[0, 3 * WORK_RATE_HZ : 9 * WORK_RATE_HZ]
    assert conditioned(tone(hz, rate_hz), rate_hz) == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize("hz", [49.8, 50, 60, 75, 100, 110, 120, 230, 495])
def test_mains_and_all_that_could_alias_are_80_db_down(hz):
    assert np.abs(conditioned(tone(hz, 1000), 1000)).max() < 1e-4


@pytest.mark.parametrize("rate_hz", [95, 250])
def test_offset_and_linear_drift_leave_nothing(rate_hz):
    drift = 200_000 + 500 * np.arange(12 * rate_hz)[None] / rate_hz
    assert np.abs(conditioned(drift, rate_hz)).max() < 0.01


def test_streaming_convolution_equals_scipys():
    noise = np.random.default_rng(0).standard_normal((2, 3000))
    padded = np.pad(noise, ((0, 0), (240, 240)), "reflect")
    expected = signal.convolve(padded, band_pass_kernel(0.5)[None], "valid")
    assert joined(band_pass(cut(noise, 77), 0.5)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("rate_hz", "lines", "mains_hz", "notches"),
    [
        (250, [50], 50, ()),
        (250, [60], 60, ()),
        (128, [50, 100], 50, (28,)),
        (100, [60], 60, (40,)),
        (250, [], None, ()),
    ],
)
def test_mains_is_found_and_its_aliases_are_notched(rate_hz, lines, mains_hz, notches):
    samples = np.random.default_rng(0).standard_normal((4, 8 * rate_hz))
    found = find_mains(samples + sum(20 * tone(hz, rate_hz, 8) for hz in lines), rate_hz)
    assert (found.hz, found.notches_hz) == (mains_hz, notches)
    assert found.rms_uv == pytest.approx(20 / np.sqrt(2) if lines else 0, rel=0.02)
    for hz in lines:
        assert np.abs(conditioned(tone(hz, rate_hz), rate_hz, found.notches_hz)).max() < 0.01


@pytest.mark.parametrize("size", [1, 7, 100, 1000])
def test_short_gaps_are_bridged_and_long_ones_and_padding_break_the_run(size):
    ramp = np.arange(1000.0)[None].repeat(2, axis=0)
    damaged = ramp.copy()
    damaged[0, 98:103] = damaged[:, 300:350] = np.nan
    damaged[:, 901:] = 900
    blocks = list(mend_gaps(cut(damaged, size), 250))
    kept = np.concatenate([np.arange(block.start, block.stop) for block in blocks])
    assert kept.tolist() == [*range(300), *range(350, 901)]
    assert joined(blocks) == pytest.approx(ramp[:, kept])


def test_no_filter_reaches_across_a_gap():
    quiet, stepped = np.zeros((1, 2500)), np.full((1, 2500), 50_000.0)
    blocks = band_pass(resample([Block(0, quiet), Block(2600, stepped)], 250), 0.5)
    assert np.abs(joined(blocks)).max() < 1e-6


def test_streams_are_stacked_where_all_have_samples():
    first = cut(np.arange(10.0)[None], 3)
    second = iter([Block(2, np.ones((1, 3))), Block(7, np.ones((1, 9)))])
    assert joined(stack([first, second]))[0].tolist() == [2, 3, 4, 7, 8, 9]


@pytest.mark.parametrize("step", [1, 2])
def test_a_wrapping_counter_shows_what_was_lost(step):
    values = np.delete(np.arange(0, 1000 * step, step) % 256, range(250, 260)).astype(float)
    lost = SampleCounter.observed(values).lost(values)
    assert (lost.sum(), lost.argmax()) == (10, 249)
