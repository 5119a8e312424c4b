"""The library as a guest in a Python process: forks, threads, callbacks, Ctrl-C and memory."""

import json
from pathlib import Path

import numpy as np
import pytest

import pdefilter
from installs import python
from reference.cases import noisy_steps
from scenarios import job
from support import assert_same_bits, call

HERE = Path(__file__).parent


@pytest.mark.parametrize("scenario", [
    "pools", "forks_of_a_threaded_host", "fork_while_another_thread_filters", "fork_from_a_callback",
    "first_calls_from_eight_threads", "two_gigabytes_of_address_space", "no_room_to_start", "no_room_to_run",
    "a_full_managed_heap", "a_hundred_thousand_calls", "workers_get_the_processors_of_their_caller",
    "a_filter_of_system_calls",
])
def test_scenario(scenario):
    python(HERE / "scenarios.py", scenario)


def test_importing_loads_nothing():
    assert "libpde" not in python("-c", "import pdefilter; print(open('/proc/self/maps').read())")


def test_a_callback_may_filter():
    expected, inner = job(), []
    assert job(progress=lambda _: inner.append(job())) == expected
    assert len(inner) > 1 and set(inner) == {expected}


@pytest.mark.parametrize("kind", [KeyError, StopIteration, GeneratorExit, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("when", [0, 0.3, 1])
def test_an_exception_in_a_callback_comes_out_as_itself(kind, when):
    expected, raised = job(), kind("mine")

    def fail(fraction):
        if fraction >= when:
            raise raised

    with pytest.raises(kind) as caught:
        job(progress=fail)
    assert caught.value is raised and job() == expected


def test_ctrl_c_ends_a_run_within_200_ms():
    delays = json.loads(python(HERE / "ctrl_c.py"))
    assert delays and not {run: seconds for run, seconds in delays.items() if seconds >= 0.2}


@pytest.mark.parametrize("name", ["perona_malik", "beltrami"])
def test_a_wide_step_in_place_is_dropped_when_cancelled(name):
    image = np.tile(noisy_steps((110, 100)).astype(np.float32), (10, 10))
    mask, original = image > 0.5, image.copy()
    keywords = {"sigma": 4, "iterations": 2, "fidelity": 0.5, "mask": mask, "threads": 1}
    with pytest.raises(pdefilter.CancelledError):
        call(name, image, out=image, progress=lambda fraction: fraction < 0.2, **keywords)
    assert_same_bits(image, original)
    assert_same_bits(call(name, image, out=image, **keywords), call(name, original, **keywords))


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(2**31 + 1001,), (46_400, 46_401), (1301, 1291, 1290)])
def test_more_than_two_billion_elements(shape):
    """Noise at both ends and nothing between, so each end must come out as it does from a short array."""
    assert np.prod(shape) > 2**31
    end = 2000 if len(shape) == 1 else 12
    ends = [(60 * noisy_steps((end, *shape[1:]), seed)).clip(0, 255).astype(np.uint8) for seed in (1, 2)]
    image, short = np.zeros(shape, np.uint8), np.zeros((4 * end, *shape[1:]), np.uint8)
    for array in (image, short):
        array[:end], array[-end:] = ends
        pdefilter.perona_malik(array, k=40, iterations=3, out=array)
    assert np.array_equal(image[:2 * end], short[:2 * end])
    assert np.array_equal(image[-2 * end:], short[-2 * end:])
    assert not np.array_equal(image[-end:], ends[1]) and not image[2 * end:-2 * end].any()
