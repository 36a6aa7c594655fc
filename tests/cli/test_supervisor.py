import numpy as np
import pytest

from recsize.cli.supervisor import Watch


class DoomedChild:
    """Dies as soon as it starts."""

    name, running, exit_code, starts = "doomed", False, 1, 0

    def start(self):
        self.starts += 1


def test_a_child_that_keeps_dying_is_started_ever_more_slowly_but_never_given_up():
    child = DoomedChild()
    watch, started_at = Watch(child), []
    for now in np.arange(0, 50, 0.01):
        watch.check(now)
        if child.starts > len(started_at):
            started_at.append(now)
    assert np.diff(started_at) == pytest.approx([0.5, 1, 2, 4, 8, 15, 15], abs=0.03)
