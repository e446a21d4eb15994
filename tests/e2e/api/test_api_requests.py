"""Requests that are too large, too deep or misspelt."""

import re
import resource
from pathlib import Path

import pytest

from api_support import LIMITS, Api

MB = 1_000_000
SIZE = 10 * MB


def filled(head, piece, tail=""):
    return head + piece * (SIZE // len(piece)) + tail


def memory(api, field):
    status = Path(f"/proc/{api.daemon.process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+) kB", status)[1]) * 1024


BLOCKS = '{"data": {"addresses": ['
BODIES = {
    "numbers": ("/v2/blocks", 400, lambda: filled(BLOCKS, "0,", "0]}}")),
    "objects": ("/v2/blocks", 413, lambda: filled('{"data": [', "{},", "{}]}")),
    "nesting": ("/v2/blocks", 400, lambda: filled("", "[")),
    "one string": ("/v2/blocks", 413, lambda: filled('{"data": {"reason": "', "x", '"}}')),
    "blanks": ("/v2/blocks", 400, lambda: filled("{", " ", "?")),
    "one address": ("/v2/blocks", 200,
                    lambda: filled(BLOCKS, '"2001:db8:1:2:3:4:5:6/128",', '"2001:db8:7::1"]}}')),
    "limits": (LIMITS, 413, lambda: filled('{"data": {"account": [', "1,", "1]}}")),
}


@pytest.mark.parametrize("shape", BODIES)
def test_a_body_takes_at_most_four_times_its_size(node, shape):
    path, status, body = BODIES[shape]
    api = Api(node, settings='token_costs = 0\nmax_body_size = "32 MiB"\nrequest_timeout = 120')
    before = memory(api, "VmRSS")
    assert api.curl("POST", path, body()).status == status
    assert memory(api, "VmHWM") - before < 4 * SIZE


def test_routes_with_small_bodies_take_less_than_the_settings_allow(node):
    api = Api(node)
    assert api.curl("POST", "/check", " " * 9000).status == 413
    assert api.curl("PUT", "/api/admin/settings/:RateLimitingDefaultCapacityTiers",
                    "1," * 40_000).status == 413


def test_a_daemon_that_has_no_memory_for_a_body_says_so_and_lives(node):
    api = Api(node)
    assert api.curl("GET", "/v2/status").status == 200
    pid = api.daemon.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_DATA)
    resource.prlimit(pid, resource.RLIMIT_DATA, (memory(api, "VmData") + 8 * MB, limits[1]))
    reply = api.curl("POST", "/v2/blocks", " " * 30 * MB)
    assert (reply.status, "no memory" in reply.text) == (503, True)
    assert api.curl("POST", "/v2/blocks", {"data": {"address": "198.51.100.1"}}).status == 200


@pytest.mark.threads
def test_a_query_parameter_that_is_ignored_is_named(node):
    api = Api(node)
    reply = api.curl("GET", "/v2/blocks?acount=acme&paginate=no&search=x")
    assert reply.json["warnings"] == [
        'the query parameter "acount" is unknown and was ignored; did you mean "account"?',
        'the query parameter "paginate" was ignored; it takes true or false, not "no"']
    assert "warnings" not in api.curl("GET", "/v2/blocks?account=acme").json
    assert api.curl("GET", "/v2/blocks?cause=rule&cause=manual&realm=a&realm=a").json[
        "warnings"] == [
        'the query parameter "cause" is repeated; only its last value, "manual", was used']
    assert "adress" in api.curl("DELETE", "/v2/blocks?adress=198.51.100.1").json["warnings"][0]

    headers = api.curl("GET", "/api/admin/rateLimitStats?deltaMinutes=1&%0d%0aX-Made:%20up").headers
    assert 'did you mean "deltaMinutesFilter"' in headers["x-warning"]
    assert "x-made" not in headers


def test_a_tier_for_a_misspelt_method_is_stored_with_a_warning(node):
    api = Api(node)
    reply = api.curl("PUT", "/api/admin/settings/:RateLimitingCapacityByTierAndAction",
                     [{"tier": 0, "limitPerHour": 10, "actions": ["INVTE", "REGISTER"]}])
    warning = '"INVTE" is not a standard SIP method; did you mean "INVITE"?'
    assert reply.json["warnings"] == [warning]
    assert warning in api.daemon.command("check").stderr
