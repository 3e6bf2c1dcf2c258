"""Cones and quadratic rows reach the server whole, in whatever form they are given."""

import io
import json

import numpy as np
import pytest
import scipy.sparse as sp

from iqp_client import InputError
from solver import Problem
from tests.client.support import TOY
from tests.service.helpers import KINDS


def balls(n, matrix=np.asarray):
    """Each half of x is held in a ball, of radius 2 by a cone and of 3 by a quadratic row."""
    half = n // 2
    first = np.eye(half + 1, n, -1)
    second = np.diag(np.repeat([0.0, 2.0], half))
    return {
        "q": np.full(n, -(half**-0.5)),
        "cones": {"M": matrix(first), "b": 2 * np.eye(half + 1)[0], "sizes": [half + 1]},
        "quadratic_rows": [
            {"Q": matrix(np.eye(n)), "q": matrix(np.ones((1, n))), "u": 1000, "name": "spare"},
            {"Q": matrix(second), "u": 9},
        ],
    }


def padded(problem):
    """Large enough for an archive, however sparse its other matrices are."""
    return problem | {"A": np.ones((60, problem["q"].size)), "u": 1000}


FORMS = {
    "dense": balls,
    "lists": lambda n: balls(n, np.ndarray.tolist),
    "sparse": lambda n: balls(n, sp.csr_matrix),
    "generator": lambda n: balls(n) | {"quadratic_rows": iter(balls(n)["quadratic_rows"])},
}


@pytest.mark.parametrize(("n", "route"), [(4, "/v1/jobs"), (100, "/v1/jobs/upload")])
@pytest.mark.parametrize("form", [*FORMS, "library"])
def test_every_form_goes_as_json_when_small_and_npz_when_large(client, wire, n, route, form):
    problem = padded(FORMS.get(form, balls)(n))
    result = client.solve(Problem(**problem) if form == "library" else problem)
    assert wire.posts[0].url.path == route
    assert result.objective == pytest.approx(-5)
    assert (result.y_cones.size, result.y_cones[0]) == pytest.approx((n / 2 + 1, 1), abs=1e-4)
    assert result.y_quadratic == pytest.approx([0, -1 / 6], abs=1e-4)


@pytest.mark.parametrize(
    ("key", "change", "words"),
    [("cones", {"type": "exp"}, "cones.kinds"), ("quadratic_rows", {"l": 1}, "only an upper")],
)
def test_a_key_that_no_archive_holds_is_refused_and_not_dropped(client, key, change, words):
    problem = balls(100)
    (problem[key] if key == "cones" else problem[key][0]).update(change)
    with pytest.raises(InputError, match=words):
        client.solve(problem)


def test_re_solves_starts_and_packed_batches(client):
    first = client.solve(balls(4))
    assert client.resolve(first, quadratic_rows=[None, {"u": 16}]).objective == pytest.approx(-6)
    assert client.solve(balls(4), warm_start=first).iterations < first.iterations
    costs = np.outer([1, 2], balls(4)["q"])
    results = client.solve_batch(Problem(**balls(4)), updates={"q": costs})
    assert [result.y_cones[0] for result in results] == pytest.approx([1, 2], abs=1e-4)
    assert json.loads(json.dumps(first.to_dict()))["y_cones"] == first.y_cones.tolist()


def test_a_request_without_cones_has_only_the_keys_that_commit_c4ffbb9_knows(client, wire):
    client.solve(Problem(**TOY), warm_start=client.solve(TOY))
    request = json.loads(wire.posts[1].content)
    assert request["warm_start"].keys() == {"x", "y", "y_eq", "z"}
    assert not request["problem"].keys() & {"cones", "quadratic_rows"}

    shift = sp.eye_array(3000, k=1, format="csr")
    assert client.solve(q=np.zeros(3000), A=shift, u=1).warnings == []
    form = wire.posts[2].read()
    archive = np.load(io.BytesIO(form[form.index(b"PK") : form.rindex(b"\r\n--")]))
    assert set(archive) == {"version", "q", "u", "A_shape", "A_indptr", "A_indices", "A_data"}


@pytest.mark.parametrize(("n", "route"), [(3, "/v1/jobs"), (5000, "/v1/jobs/upload")])
@pytest.mark.parametrize("form", [dict, Problem])
def test_kinds_and_powers_go_in_either_form(client, wire, n, route, form):
    """Variables past the first three are fixed, and only make the problem large."""
    M = np.pad(KINDS["cones"]["M"], [(0, 0), (0, n - 3)])
    cones = KINDS["cones"] | {"M": sp.csr_array(M), "kinds": np.array(KINDS["cones"]["kinds"])}
    room = np.pad([100.0] * 3, (0, n - 3))
    result = client.solve(form(q=np.pad(KINDS["q"], (0, n - 3)), cones=cones, lb=-room, ub=room))
    assert wire.posts[0].url.path == route
    assert result.x[:3] == pytest.approx([np.log(5), 2, 3], abs=1e-6)
