"""The parser processes: out of the way of small requests, replaced when dead, never left behind."""

import gzip
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from tests.readers.support import TINY
from tests.stack import is_alive, until

LARGE = TINY + " " * 9 * 2**20
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's process controls")


def both_parsers(host):
    assert host.upload(TINY).status_code == host.upload(LARGE).status_code == 200
    quick, bulk = host.parsers()
    return quick, bulk


def test_small_requests_are_answered_while_a_large_upload_is_being_parsed(host):
    _, bulk = both_parsers(host)
    with ThreadPoolExecutor() as threads:
        bulk.suspend()  # stands for a parse of any length
        try:
            large = threads.submit(host.upload, LARGE)
            for _ in range(20):
                assert host.upload(TINY).status_code == 200
                assert host.post("/job", json={"problem": {"q": [1]}}).status_code == 200
            assert not large.done()
        finally:
            bulk.resume()
        assert large.result().status_code == 200


def test_a_killed_parser_is_replaced_without_losing_the_upload(host):
    quick, _ = both_parsers(host)
    quick.kill()
    assert host.upload(TINY).json()["problem"] == [-8, -6]


def test_an_upload_whose_parser_keeps_dying_gets_a_clear_error(own_host):
    assert own_host.upload(TINY).status_code == 200
    (quick,) = own_host.parsers()
    with ThreadPoolExecutor() as threads:
        large = threads.submit(own_host.upload, LARGE)
        while not large.done():
            with suppress(psutil.NoSuchProcess):
                for parser in set(own_host.parsers()) - {quick}:
                    parser.kill()
            time.sleep(0.01)
    assert large.result().status_code == 413 and "killed twice" in large.result().text
    assert own_host.upload(LARGE).status_code == 200


@linux_only
def test_running_out_of_memory_is_a_clear_error_that_harms_no_other_upload(own_host):
    _, bulk = both_parsers(own_host)
    cap = bulk.memory_info().vms + 100 * 2**20
    bulk.rlimit(psutil.RLIMIT_AS, (cap, cap))
    response = own_host.upload(gzip.compress(b" " * 2**20) * 200)
    assert response.status_code == 413 and "memory" in response.text
    assert own_host.upload(LARGE).status_code == 200


@pytest.mark.parametrize("end", ["terminate", pytest.param("kill", marks=linux_only)])
def test_a_busy_parser_ends_with_the_api(own_host, end):
    assert own_host.upload(TINY).status_code == 200
    (parser,) = own_host.parsers()
    parser.suspend()  # so that it cannot notice its input closing
    getattr(own_host.process, end)()
    until(lambda: not is_alive(parser), what="the parser to end")
