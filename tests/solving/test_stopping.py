"""Time limits and Ctrl-C. How soon they are answered is measured by the benchmarks."""

import pickle
import signal
import threading

import pytest

import mowcsp_ortools as mo
from tests.support.models import assert_valid, dense_model


@pytest.fixture(scope="module")
def endless():
    return dense_model(45, 3, 3)


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_a_time_limit_gives_a_partial_front_of_valid_points(backend, endless, seconds):
    front = mo.solve(endless, backend=backend, time_limit=seconds)
    assert front.status == "partial"
    assert "time limit" in front.stats.reason
    assert front.bounds
    assert front.gap > 0
    assert_valid(endless, front)


def test_ctrl_c_raises_with_the_partial_front(backend, endless):
    timer = threading.Timer(0.4, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(mo.Interrupted) as caught:
            timer.start()
            mo.solve(endless, backend=backend)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert isinstance(caught.value, KeyboardInterrupt)
    assert caught.value.front.status == "partial"
    assert_valid(endless, caught.value.front)
    assert pickle.loads(pickle.dumps(caught.value)).front == caught.value.front


def test_ctrl_c_before_the_search_begins(monkeypatch, endless):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("mowcsp_ortools._solving.api.freeze", interrupted)
    with pytest.raises(mo.Interrupted) as caught:
        mo.solve(endless)
    assert (caught.value.front.status, len(caught.value.front)) == ("partial", 0)
