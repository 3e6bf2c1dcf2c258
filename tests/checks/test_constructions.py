"""The generators' answers are exact, and no rewrite changes them."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from checks import cases, symmetric
from checks.constraints import Row
from checks.exact import RoundedError, exact
from checks.generators import GENERATORS
from checks.membership import contains
from checks.model import unconstrained
from checks.rewrites import REWRITES
from checks.writing import written


@cache
def drawn(generator):
    return [cases.draw(generator, seed) for seed in range(4)]


def rational(values):
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(values, object))


def assert_written_data_holds_at_x(model):
    """In fractions, from the float64 numbers that the solver is given."""
    data, x = written(model), rational(model.x)
    assert (data["lb"] <= x).all() and (x <= data["ub"]).all()
    if "A" in data:
        values = rational(data["A"]) @ x
        assert (data["l"] <= values).all() and (values <= data["u"]).all()
    if "C" in data:
        assert (rational(data["C"]) @ x == data["d"]).all()
    if cones := data.get("cones"):
        slacks = rational(cones["M"]) @ x + rational(cones["b"])
        terms = (abs(cones["M"]) @ abs(x) + abs(cones["b"])).max()
        kinds = cones.get("kinds") or ["second_order"] * len(cones["sizes"])
        powers = iter(rational(cones.get("powers", [])))
        for kind, s in zip(kinds, np.split(slacks, np.cumsum(cones["sizes"])[:-1]), strict=True):
            if kind == "second_order":
                assert s[0] >= 0 and s[0] ** 2 >= s[1:] @ s[1:]
            elif kind == "semidefinite":  # whose factor √2 is rounded
                factors = np.where(symmetric.off_diagonal(s.size), 0.5**0.5, 1)
                assert symmetric.violation(s * rational(factors)) <= 1e-14 * terms
            else:
                assert contains(next(powers) if kind == "power" else 0, s)
    for row in data.get("quadratic_rows", ()):
        assert x @ (rational(row["Q"]) @ x / 2 + rational(row["q"])) <= row["u"]
    value = rational(data["q"]) @ x + Fraction(data.get("constant", 0))
    value += x @ rational(data["Q"]) @ x / 2 if "Q" in data else 0
    assert value == model.objective(model.x) * (-1 if model.maximize else 1)


@pytest.mark.parametrize("generator", GENERATORS)
def test_the_proof_holds_in_exact_arithmetic(generator):
    for case in drawn(generator):
        for model in case.original, case.model:
            assert model.is_proved()
            numbers = [*model.x, *model.ray, *model.force(), model.objective(model.x)]
            assert {type(number) for number in numbers} <= {int, Fraction}
        if case.model.status != "primal_infeasible":
            assert_written_data_holds_at_x(case.model)


@pytest.mark.parametrize("name", REWRITES)
def test_a_rewrite_keeps_the_answer(name):
    changed = 0
    for seed, generator in enumerate(GENERATORS):
        before = drawn(generator)[seed % 4].original
        after = REWRITES[name](before, np.random.default_rng(seed))
        assert after.is_proved() and after.status == before.status, generator
        if name not in ("with_constant", "cost_in_other_units"):
            assert after.objective(after.x) == before.objective(before.x), generator
        if after := cases.fair(after):
            changed += after.sparse or repr(written(after)) != repr(written(before))
    assert changed


@pytest.mark.parametrize("generator", ["quadratic", "fit_in_2_norm", "infeasible", "unbounded"])
def test_a_proof_fails_when_it_is_off_in_the_thirtieth_digit(generator):
    model = drawn(generator)[0].original
    nudge = exact([Fraction(1, 10**30)] * model.n)
    if model.status == "optimal":
        wrong = model.with_objective(q=model.objective.q + nudge)
    elif model.status == "primal_infeasible":
        wrong = model.with_constraints(Row(nudge, nudge @ model.x, dual=1))
    else:
        wrong = model.with_constraints(Row(nudge * model.ray, upper=10**30))
    assert not wrong.is_proved()


def test_data_that_float64_would_round_is_refused():
    model = unconstrained(exact([0]))
    for cost in Fraction(1, 10), 2**53 + 1:
        with pytest.raises(RoundedError):
            written(model.with_objective(q=exact([cost])))


def test_a_limit_that_reads_as_infinite_is_not_a_fair_case():
    model = unconstrained(exact([0]))
    assert cases.fair(model.with_constraints(Row(exact([1]), -(10**18))))
    assert not cases.fair(model.with_constraints(Row(exact([1]), -(10**20))))


def test_a_contradiction_within_the_tolerances_is_not_a_fair_case():
    def with_margin(margin):
        rows = Row(exact([1]), lower=1 + margin, dual=1), Row(exact([1]), upper=1, dual=-1)
        model = unconstrained(exact([1])).with_constraints(*rows)
        return cases.fair(replace(model, status="primal_infeasible"))

    assert with_margin(Fraction(1, 2**10))
    assert not with_margin(Fraction(1, 2**30))


def test_cones_are_stated_as_rows_in_both_forms():
    data = [written(cases.draw("rows_that_state_cones", seed).original) for seed in range(10)]
    lowest = {
        np.sign(row["Q"].diagonal().min()) for d in data for row in d.get("quadratic_rows", ())
    }
    assert lowest == {-1, 0}
