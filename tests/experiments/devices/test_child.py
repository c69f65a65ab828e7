import math
import os
import threading
from types import SimpleNamespace

import pytest

from experiments.devices import child
from experiments.devices.child import Child, Link
from stimuli_gen.refusal import Refusal

TICK_S = 1 / 64


@pytest.mark.parametrize("timeout_s", [0, 0.002, 0.015, 0.04, 0.05, 1.0])
def test_a_wait_ends_on_time_where_queues_wait_by_ticks(monkeypatch, timeout_s):
    """In virtual time, with a queue that wakes at the first tick after its time-out."""
    now = [0.003]

    def get(block, timeout):
        if block:
            now[0] = math.ceil((now[0] + timeout) / TICK_S) * TICK_S
        raise child.queue.Empty

    def sleep(seconds):
        now[0] += seconds + 1e-6

    with open(os.devnull, "rb") as incoming, open(os.devnull, "wb") as outgoing:  # noqa: PTH123
        link = Link(incoming, outgoing)
        link.hang_up()
    link._inbox = SimpleNamespace(get=get, put=lambda _: None)
    monkeypatch.setattr(child, "time", SimpleNamespace(perf_counter=lambda: now[0], sleep=sleep))
    assert link.receive(timeout_s) is None
    assert now[0] == pytest.approx(0.003 + timeout_s, abs=1e-5)


def echo_then_hang(link, *, text):
    link.send("echo", text=text)
    threading.Event().wait()


def test_a_child_answers_and_can_be_ended_when_it_hangs(monkeypatch, request):
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath))  # a wheel has no tests
    hanging = Child(f"{__name__}:echo_then_hang", text="Kopfhörer\r\n\x1a")
    assert hanging.answer("It")["text"] == "Kopfhörer\r\n\x1a"
    with pytest.raises(Refusal, match="It gave no answer"):
        hanging.answer("It", timeout_s=0.1)
    assert hanging.closed.wait(20)
