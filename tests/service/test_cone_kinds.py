"""Exponential, power and semidefinite cones, through a real server."""

import csv
import math

import pytest

from app.api import schemas
from tests.service.helpers import KINDS, MATRIX, refusal


def near(expected):
    return pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])
def test_each_cone_is_tabled_as_an_inequality_with_its_price(api, sign):
    problem = KINDS | {"q": [sign * cost for cost in KINDS["q"]], "maximize": sign < 0}
    path = f"/v1/jobs/{api.solve({'problem': problem})['id']}"
    table = api.get(f"{path}/table").json()
    schemas.Table.model_validate(table)
    cones = table["cones"]
    assert (cones["t"], cones["norm"]) == (near([5, 2, 3]), near([5, 2, 3]))
    assert cones["dual"] == near([sign * 0.2, sign * 2, sign * 4])
    assert (cones["active"], cones["cone_kind"]) == ([True] * 3, KINDS["cones"]["kinds"])
    rows = csv.DictReader(api.get(f"{path}/solution.csv").text.splitlines())
    assert [row["cone_kind"] for row in rows] == [""] * 3 + KINDS["cones"]["kinds"]

    loose = api.solve({"update": {"ub": [0, 1, 1]}}, f"{path}/resolve")
    cones = api.get(f"/v1/jobs/{loose['id']}/table").json()["cones"]
    assert (cones["slack"], cones["dual"]) == (near([4, 1, 2]), near([0, 0, 0]))
    assert cones["active"] == [False] * 3


def test_a_cone_on_its_flat_face_is_active_and_has_a_finite_slack(api):
    M = [[0, 0], [1, 0], [0, 0], [0, 1], [0, 0], [0, 0]]
    cones = {"M": M, "b": [-1, 0, 2, 0, 1, 0], "sizes": [3, 3], "kinds": ["exponential", "power"]}
    job = api.solve({"problem": {"q": [1, 1], "cones": cones | {"powers": [0.1]}}})
    table = api.get(f"/v1/jobs/{job['id']}/table").json()["cones"]
    assert (table["active"], table["slack"][0]) == ([True, True], near(2))


def test_kinds_last_through_re_solves_downloads_and_batches(api):
    path = f"/v1/jobs/{api.solve({'problem': KINDS})['id']}"
    update = {"cones": {"b": [0, 1, 7, 81, 1, 0, 3, 0]}}
    job = api.solve({"update": update, "warm_start": True}, f"{path}/resolve")
    assert job["result"]["x"] == near([math.log(7), 3, 3])
    for format in ("json", "npz"):
        file = api.get(f"/v1/jobs/{job['id']}/problem", params={"format": format}).content
        assert api.ended(api.upload(file))["result"]["x"] == near(job["result"]["x"])
    assert "'growth' is of the kind exponential" in refusal(
        api.get(f"{path}/problem?format=qps"), 422
    )

    flipped = [-1, 2, -4]
    shared = {"problem": KINDS, "updates": {"q": [KINDS["q"], flipped]}}
    for request in shared, {"problems": [KINDS, KINDS | {"q": flipped}]}:
        found = [result["x"] for result in api.solve(request, "/v1/batches")["results"]]
        assert found == [near([math.log(5), b, 3]) for b in (2, -2)]


def test_a_semidefinite_cone_is_tabled_by_its_least_eigenvalue(api):
    path = f"/v1/jobs/{api.solve({'problem': MATRIX})['id']}"
    cones = api.get(f"{path}/table").json()["cones"]
    assert (cones["slack"], cones["dual"], cones["active"]) == (near([0]), near([2]), [True])
    loose = api.solve({"update": {"lb": [5]}, "warm_start": True}, f"{path}/resolve")
    cones = api.get(f"/v1/jobs/{loose['id']}/table").json()["cones"]
    assert (cones["slack"], cones["active"]) == (near([2]), [False])
    file = api.get(f"{path}/problem", params={"format": "npz"}).content
    assert api.ended(api.upload(file))["result"]["x"] == near([3])
    request = {"problem": MATRIX, "settings": {"backend": "minres"}}
    assert "no semidefinite cones" in refusal(api.post("/v1/jobs", json=request), 422)
