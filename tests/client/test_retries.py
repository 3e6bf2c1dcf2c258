"""A bad connection costs time, never a second job or an unexplained error."""

import socket
import time
from email.utils import formatdate

import httpx
import pytest

from iqp_client import (
    AuthenticationError,
    Client,
    InputError,
    NotFoundError,
    ServerError,
    UnavailableError,
)
from tests.client.support import PROBLEMS, TOY, random_problem


def refusal(status, detail, headers=()):
    headers = {"Content-Type": "application/problem+json", **dict(headers)}
    return httpx.Response(status, json={"detail": detail}, headers=headers)


def answered_by(answer, **options):
    return Client(transport=httpx.MockTransport(answer), **options)


def losing_the_answer(answers):
    def fault(send):
        answers.append(send())
        raise httpx.ReadError("connection reset")

    return fault


@pytest.mark.parametrize(
    "submit",
    [
        lambda client, _: client.submit(TOY),
        lambda client, _: client.submit(random_problem(100)),
        lambda client, _: client.submit(PROBLEMS / "dispatch.qps"),
        lambda client, parent: client.submit_resolve(parent, q=[1, 1]),
        lambda client, _: client.submit_batch([TOY]),
    ],
    ids=["json", "npz", "file", "resolve", "batch"],
)
def test_a_submission_whose_answer_is_lost_makes_one_job(client, wire, submit):
    parent, lost = client.solve(TOY), []
    wire.faults = [losing_the_answer(lost)]
    work = submit(client, parent)
    assert work.id == lost[0].json()["id"]
    assert submit(client, parent).id != work.id


def test_the_callers_own_key_holds_across_calls(client):
    problem = random_problem(100)
    first = client.submit(problem, idempotency_key="nightly run")
    assert client.submit(problem, idempotency_key="nightly run").id == first.id
    with pytest.raises(InputError) as caught:
        client.submit(TOY, idempotency_key="nightly run")
    assert caught.value.status_code == 409


def test_waiting_and_deleting_outlast_a_broken_connection(client, wire):
    job = client.submit(TOY)
    wire.faults = [losing_the_answer([]), lambda _: httpx.Response(502, text="<html>")]
    assert job.wait().status == "optimal"
    wire.faults = [losing_the_answer([])]
    job.delete()
    with pytest.raises(NotFoundError):
        job.delete()


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed(monkeypatch, status, as_date):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    when = formatdate(time.time() + 30, usegmt=True) if as_date else "30"
    answers = [
        refusal(status, "Busy.", {"Retry-After": when}),
        httpx.Response(202, json={"id": "1"}),
    ]
    assert answered_by(lambda _: answers.pop(0)).submit(TOY).id == "1"
    assert pauses == [pytest.approx(30, abs=3)]


def test_a_server_that_stays_busy_is_given_up_with_its_message():
    client = answered_by(lambda _: refusal(429, "The queue is full."), retry_for=0.3)
    with pytest.raises(UnavailableError, match="The queue is full") as caught:
        client.solve(TOY)
    assert caught.value.status_code == 429


def test_an_address_where_nothing_listens_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(UnavailableError, match=f"No answer from http://{address}"):
            Client(f"http://user:secret@{address}", retry_for=3600).solve(TOY)


@pytest.mark.parametrize(
    ("response", "kind", "message"),
    [
        (refusal(401, "A key is needed."), AuthenticationError, "A key is needed"),
        (refusal(413, "Over 256 MB."), InputError, "Over 256 MB"),
        (refusal(500, "It broke."), ServerError, "It broke"),
        (httpx.Response(200, text="<html>"), ServerError, "check the address"),
        (httpx.Response(404, text="<html>"), ServerError, "check the address"),
        (refusal(404, "Not Found"), ServerError, "check the address"),
        (httpx.Response(301, headers={"Location": "/qp"}), ServerError, "redirects to, /qp"),
    ],
)
def test_other_refusals_are_not_retried(response, kind, message):
    answers = [response]
    with pytest.raises(kind, match=message):
        answered_by(lambda _: answers.pop()).solve(TOY)


@pytest.mark.parametrize("url", ["", "redis://127.0.0.1", "127.0.0.1:port", "127.0.0.1:99999"])
def test_what_is_no_address_is_refused_at_once(url):
    with pytest.raises(InputError, match="not a server's address"):
        Client(url)


def test_the_key_comes_from_the_argument_or_else_the_environment(monkeypatch):
    def echo(request):
        return httpx.Response(202, json={"id": request.headers["Authorization"]})

    monkeypatch.setenv("IQP_API_KEY", "ambient\n")
    assert answered_by(echo).submit(TOY).id == "Bearer ambient"
    assert answered_by(echo, api_key="given").submit(TOY).id == "Bearer given"
