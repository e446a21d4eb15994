"""Guessers and customers at a Kamailio that checks digests, under the shipped limits."""

import re
import ssl
from contextlib import suppress

import pytest

from counts import status_when
from rig import Daemon, Phone, messages
from rig.digest import authenticate, credentials, exchange
from stream_phone import TRANSPORTS, StreamPhone, documented_lines, start_kamailio

RIGHT = "secret"
OFFICE = "203.0.113.7"

# As Kamailio's stock configuration does, it answers a wrong password with a new challenge. For the
# users from 4000, it answers with 403, as FreeSWITCH does.
ROUTES = """
request_route {
    force_rport();
    if (!pv_auth_check("$fd", "secret", "0", "0")) {
        if ($rc == -2 && $fU =~ "^4...") sl_send_reply("403", "Forbidden");
        else auth_challenge("$fd", "0");
    } else if (is_method("REGISTER")) {
        append_to_reply("Contact: $ct;expires=3600\\r\\n");
        sl_send_reply("200", "OK");
    } else if ($rU =~ "^900") {
        sl_send_reply("403", "Barred");
    } else if ($rU =~ "^555") {
        sl_send_reply("404", "Not Found");
    } else {
        sl_send_reply("200", "OK");
    }
}
"""


@pytest.fixture
def daemon(node):
    made = Daemon(node, settings='[hep]\nlisten = "127.0.0.1:9060"')
    start_kamailio(node, documented_lines()[0] + 'loadmodule "auth.so"', ROUTES)
    return made


def wait_for_wrong_passwords(daemon, count):
    status_when(daemon, lambda status: status["failures"]["wrong_passwords"] >= count,
                f"{count} wrong passwords")


def try_password(guesser, password, method="REGISTER", **parts):
    """Kamailio mirrors an answer before it sends it, so a block may end the connection first."""
    with suppress(ConnectionError, ssl.SSLError):
        return authenticate(guesser, password, method, **parts)
    return None


def guess(daemon, guesser, times, method="REGISTER", **parts):
    """Returns the statuses once the daemon has judged them."""
    before = daemon.status()["failures"]["wrong_passwords"]
    statuses = [try_password(guesser, f"guess{n}", method, **parts) for n in range(times)]
    wait_for_wrong_passwords(daemon, before + times)
    return statuses


@pytest.mark.parametrize("method, challenge", [("REGISTER", 401), ("INVITE", 407)])
def test_the_fifth_wrong_password_blocks_on_every_transport(node, daemon, method, challenge):
    for number, transport in enumerate(TRANSPORTS, 1):
        for address in (f"198.51.100.{number}", f"2001:db8:{1 + number % 2}:{number}00::7"):
            is_forbidden = (":" in address) == (method == "REGISTER")
            user, refusal = (4000, 403) if is_forbidden else (1000, challenge)
            realm = node.address if number % 2 else "acme.example"
            guesser = StreamPhone(node, address, transport, f"{user + number}@{realm}")
            assert guess(daemon, guesser, 4, method) == [refusal] * 4
            assert daemon.blocks() == []

            # From another port, since failures count by address.
            try_password(StreamPhone(node, address, transport, guesser.device), "fifth", method,
                         seconds=5)

            blocked = address.replace("::7", "::/64")
            daemon.wait_for_block(address=blocked, port=None, seconds=600,
                                  limit="failures.wrong_passwords")
            daemon.wait_for_kernel(blocked.removesuffix("/64"))
            assert try_password(guesser, RIGHT, seconds=0.1) is None, (transport, address)
            # Else several blocks in one IPv6 network would widen to all of it.
            daemon.command("unblock", address)
    assert daemon.status()["failures"]["wrong_passwords"] == 50


def test_a_guesser_behind_a_customers_address_is_blocked_alone(node, daemon):
    for number, transport in enumerate(TRANSPORTS, 1):
        address = f"203.0.113.{number}"
        desk = StreamPhone(node, address, transport, f"{number}@acme.example")
        assert authenticate(desk, RIGHT) == 200
        guesser = StreamPhone(node, address, transport, f"{100 + number}@acme.example")

        guess(daemon, guesser, 5)

        daemon.wait_for_block(address=address, port=guesser.port, standing="known", seconds=600)
        newcomer = StreamPhone(node, address, transport, f"{200 + number}@acme.example")
        for phone in (desk, newcomer):
            assert (authenticate(phone, RIGHT), authenticate(phone, RIGHT, "INVITE")) == (200, 200)
    assert len(daemon.blocks()) == len(TRANSPORTS)


def test_an_account_of_its_own_buys_a_guesser_no_more_guesses(node, daemon):
    def signed_in(port):
        phone = Phone(node, OFFICE, port, "7@acme.example")
        assert authenticate(phone, RIGHT) == 200
        return phone
    early = signed_in(6000)
    for port in range(6001, 6006):
        guess(daemon, signed_in(port), 1, device="1001@acme.example")
    daemon.wait_for_kernel(OFFICE, early.port)

    late = signed_in(6006)

    daemon.wait_for_kernel(OFFICE, late.port)
    for phone in (early, late):
        assert authenticate(phone, RIGHT, device="1001@acme.example", seconds=0.7) is None


def test_failures_forged_with_a_valid_nonce_leave_the_phones_working(node, daemon):
    desk, moved = Phone(node, OFFICE, 5062), Phone(node, OFFICE, 5064)
    assert authenticate(desk, RIGHT) == 200
    for forger in (desk, Phone(node, OFFICE, 6000)):
        guess(daemon, forger, 5 if forger is desk else 1, device="9@acme.example")
    daemon.wait_for_block(address=OFFICE, port=None)
    daemon.wait_for_kernel(OFFICE, desk.port)

    for phone in (desk, moved):
        assert (authenticate(phone, RIGHT), authenticate(phone, RIGHT, "INVITE")) == (200, 200)


def test_ordinary_refusals_block_nobody(node, daemon):
    desks = [Phone(node, OFFICE, 6000 + n, f"{1000 + n}@acme.example") for n in range(30)]
    # A nonce from before the SBC restarted. Kamailio does not call it stale.
    forgotten = messages.response(desks[0].request("REGISTER"), "401 Unauthorized", {
        "WWW-Authenticate": 'Digest realm="acme.example", nonce="AAAAAAAAAAAAAAAAAAAAAAAA"'})
    for desk in desks:
        old = credentials(desk.request("REGISTER"), forgotten, desk.device[:4], RIGHT)
        assert authenticate(desk, RIGHT, headers=old) == 200
    for n in range(15):
        for number, status in (("900", 403), ("555", 404)):
            assert authenticate(desks[0], RIGHT, "INVITE", to=f"{number}{n}@acme.example") == status
    typist = Phone(node, "198.51.100.7", 5062, "77@acme.example")
    for _ in range(3):
        guess(daemon, typist, 2)
        assert authenticate(typist, RIGHT) == 200
    monitor = Phone(node, "198.51.100.8")
    assert [monitor.ask("OPTIONS") for _ in range(20)] == [407] * 20

    # Its block comes after every doubt about the others has run out.
    prober = Phone(node, "198.51.100.9")
    for n in range(10):
        assert exchange(prober, prober.request("INVITE", to=f"0{n}442079460000@{node.address}"))
    daemon.wait_for_block(address=prober.address, limit="failures.probes")
    assert len(daemon.blocks()) == 1


def before_credentials(text):
    return lambda request: request.replace(b"Authorization:", text + b"\r\nAuthorization:")


def replacing(pattern, text):
    return lambda request: re.sub(pattern, text, request)


SPELLINGS = {
    "capitals": replacing(rb"Authorization|Digest|\w+(?==\")", lambda found: found[0].upper()),
    "spaces": replacing(rb'(Authorization|response|nonce)([:=])', rb"\1 \t\2 "),
    "folded": replacing(rb'", ', b'",\r\n\t'),
    "folded scheme": replacing(rb"Digest ", b"\r\n Digest\r\n "),
    "folded value": replacing(rb"response=", b"response\r\n =\r\n "),
    "no quotes": replacing(rb'response="(\w+)"', rb"response=\1"),
    "no commas": replacing(rb'", ', b'" '),
    "line feeds": replacing(rb"\r\n(?=Authorization)", b"\n"),
    "a decoy response": replacing(rb"Digest ", b'Digest response="", '),
    "a decoy in quotes": replacing(rb"Digest ", rb'Digest x="\\", response=\\"\\"", '),
    "a decoy header": before_credentials(b'Authorization: Digest username="a", realm="b", '
                                         b'nonce="c", uri="sip:d", response="e"'),
    "many headers": before_credentials(b"\r\n".join([b"X: y"] * 1500)),
    "fragments": before_credentials(b"X: " + b"y" * 12_000),
    "a NUL": before_credentials(b"X: \0"),
    "a lone carriage return": before_credentials(b"X: y\r\n\rZ: z"),
    "after the length": replacing(rb"(Authorization.*\n)(Content-Length.*\n)", rb"\2\1"),
    "another From": replacing(rb'From: "Desk phone" <sip:\w+', b"From: <sip:other"),
    "no branch": replacing(rb";branch=[\w-]+", b""),
    "a second Via": before_credentials(b"Via: SIP/2.0/UDP 198.51.100.250;branch=z9hG4bK-2"),
    "a To tag": replacing(rb"(To: .*)\r", rb"\1;tag=x\r"),
}


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_every_spelling_that_kamailio_accepts_is_counted(node, daemon, transport):
    accepted = 0
    for number, (name, rewrite) in enumerate(SPELLINGS.items(), 1):
        device = f"{number}@acme.example"
        owner = Phone(node, f"203.0.113.{number}", 0, device, transport=transport)
        if authenticate(owner, RIGHT, rewrite=rewrite, seconds=0.4) != 200:
            continue
        accepted += 1
        print(name)
        guesser = Phone(node, f"198.51.100.{number}", 0, device, transport=transport)
        guess(daemon, guesser, 5, rewrite=rewrite)
        daemon.wait_for_block(address=guesser.address, limit="failures.wrong_passwords")
    assert accepted > len(SPELLINGS) / 2
