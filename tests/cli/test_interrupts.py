import signal
import time

import pytest

from recsize.cli.interrupts import interruptible, uninterrupted


def test_a_stop_waits_for_the_block_and_a_second_one_cannot_cut_the_cleanup():
    steps = []

    def work():
        try:
            with uninterrupted():
                signal.raise_signal(signal.SIGTERM)
                steps.append("started")
            steps.append("went on")
        finally:
            signal.raise_signal(signal.SIGINT)
            steps.append("cleaned up")

    before = signal.getsignal(signal.SIGTERM)
    with pytest.raises(KeyboardInterrupt), interruptible():
        work()
    assert steps == ["started", "cleaned up"]
    assert signal.getsignal(signal.SIGTERM) is before


def test_a_stop_that_lands_in_a_finaliser_is_not_lost():
    class Unlucky:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def work():
        Unlucky()
        for _ in range(3000):
            time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt), interruptible():
        work()
