"""Text from packets stays text, wherever it is shown."""

import json
import re
import tomllib
import unicodedata
from urllib.parse import quote

from counts import settled
from rig import Daemon, Phone, messages

LIMITS = "\n".join(f"[{scope}.per_minute]\nregistrations = 4" for scope in ("device", "source"))
FORGED_LINE = b"2026-01-01T00:00:00.000 info: unblocked 192.0.2.99"
HOSTILE = [
    b"\x1b[2J\x1b]0;title\x07\x08\x7f",
    b"\xc2\x9b31m\x9b31m",  # the one-byte escape, as UTF-8 and bare
    b"a\r\n " + FORGED_LINE,
    b"a\n" + FORGED_LINE,
    b"a\r" + FORGED_LINE,
    b'\\","forged":"\\u0000\\',
    b"\xff\xfe\xed\xa0\x80\xc0\xaf\xe2\x82",  # not UTF-8
    "\u202eevil\u2028\u2066\u0085".encode(),
    b"a\0b",
    b"{}{0:>999}%s%n",
    "\u20ac".encode() * 400,
]
DIRECTION_CHANGES = {"RLO", "LRO", "RLE", "LRE", "PDF", "RLI", "LRI", "FSI", "PDI"}
LOG_LINE = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+ (info|warning): ")


def hostile_registers():
    """Each text in each part that is ever shown, and no two from one device."""
    edits = [edit for text in HOSTILE for edit in (
        (b"USER", quote(text).encode()), (b"USER", text), (b"REALM", text), (b"AGENT", text))]
    return [messages.request("REGISTER", f"{number}USER@REALM.example",
                             headers={"User-Agent": "AGENT"}).replace(*edit)
            for number, edit in enumerate(edits)]


def expect_harmless(text):
    assert "\ufffd" not in text  # what the rig reads in place of bad UTF-8
    for line in text.split("\n"):
        assert not line.lstrip().startswith(FORGED_LINE.decode())
        assert [character for character in line
                if unicodedata.category(character) in ("Cc", "Zl", "Zp")
                or unicodedata.bidirectional(character) in DIRECTION_CHANGES] == []


def strings_in(value):
    if isinstance(value, dict):
        assert "forged" not in value
        value = [*value, *value.values()]
    if isinstance(value, list):
        return [text for each in value for text in strings_in(each)]
    return [value] if isinstance(value, str) else []


def test_no_command_and_no_log_line_passes_hostile_text_on(node):
    daemon = Daemon(node, LIMITS)
    requests = hostile_registers()
    for number, request in enumerate(requests, 1):
        Phone(node, f"198.51.100.{number}", 5070).send(request, 7)  # a stall frees a copy
    assert settled(daemon, node)["blocks"]["total"] == len(requests)
    # Left unblocked, these are what `top` and `suggest` show.
    for number, request in enumerate(requests, 1):
        Phone(node, f"203.0.113.{number}", 5070).send(request)
    settled(daemon, node)

    def check(*words):
        expect_harmless(text := daemon.command(*words).stdout)
        output = daemon.command(*words, "--json").stdout
        for document in output.splitlines() if words == ("events",) else [output]:
            for string in strings_in(json.loads(document)):
                assert len(string) < 1000 and "\n" not in string
                expect_harmless(string)
        return text

    assert "\\x" in check("top")
    expect_harmless(suggested := daemon.command("suggest").stdout)
    assert tomllib.loads(suggested).keys() == {"system", "account", "device", "source", "failures"}
    log = daemon.log
    daemon.stop()
    daemon.start()  # so that the rest has been through the disk
    for words in (("blocked",), ("events",), ("explain", "198.51.100.1"),
                  ("explain", "198.51.100.4")):
        assert "\\x1b[2J" in check(*words)
    check("explain", "realm.example")
    assert len(check("blocked").splitlines()) == 1 + len(requests)
    expect_harmless(log)
    assert "\\x1b[2J" in log
    assert all(LOG_LINE.match(line) and len(line) < 1000 for line in log.splitlines())
