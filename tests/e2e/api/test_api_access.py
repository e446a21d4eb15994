"""Tokens, TLS, and the guards of the listener."""

import re
import shutil
import stat

import pytest

from api_support import ACME, LIMITS, PORT, Api, invites
from rig import Daemon, Phone, wait_for

pytestmark = pytest.mark.threads


def statuses(connection):
    """Of every response, up to the end of the connection."""
    return [int(code) for code in re.findall(rb"HTTP/1.1 (\d+)", connection.makefile("rb").read())]


def certify(node, name):
    certificate, key = node.new_file(f"{name}.crt"), node.new_file(f"{name}.key")
    node.run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-nodes", "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:192.0.2.1",
             "-out", certificate, "-keyout", key)
    return certificate, key


def test_tokens_and_roles_on_a_running_daemon(node):
    api = Api(node, documents={**ACME, "accounts/beta.toml": 'realms = ["beta.example"]'})
    reader = api.new_token("viewer", "reader")
    tenant = api.new_token("tenant", "admin", "--account", "acme")

    assert api.curl("GET", LIMITS, token="").json["message"] == "invalid_credentials"
    assert api.curl("GET", LIMITS, None, "-H", f"Authorization: Bearer {reader}",
                    token="").status == 200
    assert api.curl("POST", LIMITS, invites(1), token=reader).json["message"] == "forbidden"
    assert api.curl("POST", LIMITS, invites(1), token=tenant).status == 200
    assert [it["id"] for it in api.curl("GET", "/v2/accounts", token=tenant).data] == ["acme"]
    for path in ("/v2/accounts/beta/rate_limits", "/v2/limits/1@beta.example", "/metrics"):
        assert api.curl("GET", path, token=tenant).status == 403
    assert api.curl("PATCH", "/v2/accounts/acme/devices/desk",
                    {"data": {"addresses": ["198.51.100.0/24"]}}, token=tenant).status == 403

    events = api.connect()
    events.sendall(f"GET /v2/events HTTP/1.1\r\nX-Auth-Token: {reader}\r\n\r\n".encode())
    assert b"200 OK" in events.recv(4096)
    api.daemon.command("token", "revoke", "viewer")
    assert api.curl("GET", LIMITS, token=reader).status == 401
    assert statuses(events) == []
    assert tenant not in api.daemon.log


def test_an_empty_bucket_gets_429_but_the_control_socket_never_does(node):
    api = Api(node, settings="[api.token_buckets]\nmax_bucket_tokens = 3\n"
                             'tokens_fill_time = "hour"')
    assert [api.curl("GET", LIMITS).status for _ in range(4)] == [200, 200, 200, 429]
    assert 3000 < int(api.curl("GET", LIMITS).headers["retry-after"]) <= 3600
    assert [api.curl("GET", "/v2/status", token="no").status for _ in range(4)] == [401] * 3 + [429]

    assert stat.S_IMODE(api.daemon.control_socket.stat().st_mode) == 0o660
    for _ in range(4):
        assert api.curl("GET", LIMITS, None, "--unix-socket", api.daemon.control_socket,
                        token="").status == 200


def test_tls_with_a_certificate_that_a_reload_renews(node):
    certificate, key = certify(node, "first")
    api = Api(node, listen=f"192.0.2.1:{PORT}",
              settings=f'tls_certificate = "{certificate}"\ntls_key = "{key}"')

    def ask(trusted):
        return api.curl("POST", LIMITS, invites(2), "--cacert", trusted,
                        url=f"https://192.0.2.1:{PORT}").status

    assert ask(certificate) == 200
    assert "https://" in api.curl("GET", LIMITS, url=f"http://192.0.2.1:{PORT}").text

    renewed = certify(node, "second")
    shutil.copy(renewed[0], certificate)
    api.daemon.command("reload", check=False)
    api.daemon.wait_for_log("api.tls_key")
    shutil.copy(renewed[1], key)
    api.daemon.command("reload")
    assert ask(renewed[0]) == 200


def test_listening_beyond_loopback_in_clear_takes_a_setting(node):
    daemon = Daemon(node, "", settings=f'[api]\nlisten = "0.0.0.0:{PORT}"', start=False)
    refused = daemon.command("run", check=False)
    assert refused.returncode == 2 and "allow_cleartext" in refused.stderr

    api = Api(node, listen=f"[::]:{PORT}", settings="allow_cleartext = true")
    for host in ("192.0.2.1", "[2001:db8::1]"):
        assert api.curl("GET", LIMITS, url=f"http://{host}:{PORT}").status == 200


def test_no_id_leaves_the_limits_folder(node):
    api = Api(node)
    ask = api.client()
    before = sorted(api.daemon.limits_dir.rglob("*"))
    realm = {"realm": "x.example"}

    for name in ("..", "..%2Fsystem", "%2Fx", "a%00b", "a%0Ab", ".hidden", "x" * 300):
        assert ask("PUT", f"/v2/accounts/{name}", {"data": realm}).status == 400
        assert ask("POST", f"/v2/accounts/{name}/rate_limits", invites(1)).status == 404
        assert ask("DELETE", f"/v2/accounts/{name}").status == 404
        assert ask("PUT", f"/limits/{name}", {"limit": 1, "period": 1}).status == 400
        assert ask("DELETE", f"/limits/{name}").status == 404
    assert ask("PUT", "/v2/accounts", {"data": {"id": "../x", **realm}}).status == 400

    assert sorted(api.daemon.limits_dir.rglob("*")) == before


def test_oversized_and_deep_bodies_are_refused(node):
    api = Api(node)
    for flags in ((), ("-H", "Expect:"), ("-H", "Transfer-Encoding: chunked")):
        assert api.curl("POST", LIMITS, " " * 3_000_000, *flags).status == 413
    assert "deeper than" in api.curl("POST", LIMITS, "[" * 100_000).text
    assert api.curl("GET", LIMITS, None, "-H", "X-Long: " + "x" * 20_000).status == 431


def test_pipelined_requests_are_answered_in_order(node):
    api = Api(node)
    connection = api.connect()
    token = f"X-Auth-Token: {api.token}\r\n"
    connection.sendall((f"HEAD {LIMITS} HTTP/1.1\r\n{token}\r\n"
                        f"POST {LIMITS} HTTP/1.1\r\nContent-Length: 2\r\n\r\n{{}}"
                        f"GET /nowhere HTTP/1.0\r\n{token}\r\n").encode())
    assert statuses(connection) == [200, 401, 404]


def test_slow_clients_are_cut_off(node):
    api = Api(node, settings='request_timeout = "1s"')
    with api.daemon.process.paused():  # so that no time runs out before the bytes are there
        silent, head, body = api.connect(), api.connect(), api.connect()
        head.sendall(b"GET /health HTTP/1.1\r\nHost")
        body.sendall(f"POST {LIMITS} HTTP/1.1\r\nX-Auth-Token: {api.token}\r\n"
                     "Content-Length: 100\r\n\r\n{".encode())
    assert [statuses(each) for each in (silent, head, body)] == [[], [408], [408]]


def test_one_address_at_the_connection_cap_shuts_out_nobody_else(node, sbc):
    api = Api(node, "[device.per_minute]\ninvites = 2",
              settings='max_connections = 8\nrequest_timeout = "5m"')
    held = [api.connect("127.0.0.9") for _ in range(8)]

    assert statuses(api.connect("127.0.0.9")) == [503]
    assert api.curl("GET", LIMITS).status == 200
    assert statuses(held[0]) == []
    Phone(node, "198.51.100.7").send_until_dropped(sbc, "INVITE")
    api.daemon.wait_for_block()
    for connection in held:
        connection.close()
    wait_for(lambda: "sipsieve_api_connections 1\n" in api.curl("GET", "/metrics").text,
             "the connections to be gone")
