"""What counts as a stall."""

from solver.iteration.monitor import Monitor, has_stalled
from solver.steps.point import Measure


def stalls(*phases):
    """Each phase is a list of barriers, and whether its steps were blocked."""
    monitor = Monitor(patience=30, mu_record=float("inf"))
    return any(
        has_stalled(monitor, Measure(mu=mu), blocked, False)
        for barriers, blocked in phases
        for mu in barriers
    )


def test_the_slow_way_down_after_a_second_blocked_stretch_is_progress():
    first_block, descent = ([1e11, 2e11, 5e11], True), ([1e9, 1e6, 1e4], False)
    slowly = [1e6 * 0.89**k for k in range(60)], False
    assert not stalls(first_block, descent, ([1e5, 1e6], True), slowly)


def test_blocked_steps_that_lead_back_to_one_barrier_are_a_stall():
    assert stalls(*[([1e6], True), ([1e5, 1e4], False)] * 15)


def test_a_point_that_is_not_finite_is_a_stall_at_once():
    for value in float("nan"), float("inf"):
        assert has_stalled(Monitor(patience=30), Measure(objective=value, mu=1.0), False, False)
