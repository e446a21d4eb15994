"""What `check`, `limits` and `replay` make of an operator's files."""

import codecs
import re

import pytest

from operator_files import Etc, Traffic, fenced, run, shared
from rig import ROOT

ACCOUNT = """# Müller GmbH
realms = ["acme.example"]

[device.per_second]
invites = 10
"""
OFFICE, ELSEWHERE = ("203.0.113.7", 5060), ("198.51.100.7", 5060)


def test_every_fault_of_every_file_is_told_at_once(tmp_path):
    etc = Etc(tmp_path)
    etc.settings.write_text('mode = "enforec"\n[block]\ndurations = ["soon"]\ntrusted = []\n')
    etc.write("system.toml", "[device.per_second]\ninvite = 5\nregistrations = 1,000\n")
    etc.write("accounts/a.toml", 'realms = ["acme.example"]\nname = “Acme”\n')
    etc.write("accounts/b.toml", '\nrealms = ["ACME.example"]\n')
    etc.write("rules/r.toml", 'algorithm = "connections"\nkey = "{{ devise }}"\n')

    lines = run("check", "-c", etc.settings, status=2).stderr.splitlines()

    expected = [
        ("sipsieve.toml:1: mode:", 'did you mean "enforce"'),
        ("sipsieve.toml:3: block.durations:", "is not a duration"),
        ("sipsieve.toml:4: block.trusted:", "before the first [table]"),
        ("a.toml:2: name:", "curly quotes"),
        ("r.toml:1: conn:", "is required"),
        ("r.toml:2: key:", 'did you mean "device"'),
        ("system.toml:2: device.per_second.invite:", 'did you mean "invites"'),
        ("system.toml:3: registrations:", '"1,000" is ambiguous'),
        ("b.toml:2: realms:", f"the other is at {etc.limits}/accounts/a.toml:1"),
    ]
    assert len(lines) == len(etc.json("check", status=2)["errors"]) == len(expected)
    for line, (place, cause) in zip(lines, expected):
        assert place in line and cause in line


@pytest.mark.parametrize("saved", [
    codecs.BOM_UTF8 + ACCOUNT.encode(),
    ACCOUNT.replace("\n", "\r\n").encode("utf-16"),
    ACCOUNT.encode("latin-1"),
    ACCOUNT.rstrip().replace("acme.example", "ACME.Example").replace("10", '"10"').encode(),
], ids=["bom", "utf16", "latin1", "typed"])
def test_a_document_gives_the_same_limits_however_it_was_saved(tmp_path, saved):
    etc = Etc(tmp_path)
    etc.write("accounts/acme.toml", ACCOUNT)
    clean = etc.json("limits", "1001@acme.example")
    etc.write("accounts/acme.toml", saved)

    assert etc.json("limits", "1001@acme.example") == clean
    assert [(limit["allowed"], limit["line"]) for limit in clean["limits"]
            if limit["file"]] == [(10, 5)]


@pytest.mark.parametrize("written, seconds",
                         [("90", 90), ('"90s"', 90), ('"1h30m"', 5400), ('"10 min"', 600)])
def test_a_block_lasts_as_long_as_its_duration_reads(tmp_path, written, seconds):
    etc, traffic = Etc(tmp_path), Traffic()
    etc.settings.write_text(f"[block]\ndurations = [{written}]")
    etc.write("system.toml", "[device.per_second]\ninvites = 0")
    traffic.send(ELSEWHERE, "INVITE")
    assert etc.blocks(traffic, "seconds") == [(seconds,)]


@pytest.mark.parametrize("lists, refused", [
    ('[access_lists]\norder = "allow,deny"\ncidrs = ["203.0.113.0/24"]', [ELSEWHERE]),
    ('[access_lists]\norder = "deny,allow"\ncidrs = ["203.0.113.0/24"]', [OFFICE]),
    ('[access_lists]\nuser_agent = "^snom"', [ELSEWHERE]),
    ('[devices.1001.access_lists]\norder = "deny,allow"\ncidrs = ["198.51.100.7"]', [ELSEWHERE]),
    ('[devices.1002.access_lists]\norder = "allow,deny"\ncidrs = ["192.0.2.77"]', []),
    ('[access_lists]\norder = "allow,deny"\ncidrs = ["203.0.113.0/24"]\n'
     '[devices.1001.access_lists]\nuser_agent = "^Yealink"', [OFFICE, ELSEWHERE]),
], ids=["allow", "deny", "user-agent", "device", "another-device", "both-must-pass"])
def test_access_lists_have_kazoos_meaning(tmp_path, lists, refused):
    etc, traffic = Etc(tmp_path), Traffic()
    etc.write("accounts/acme.toml", f'realms = ["acme.example"]\n{lists}')
    traffic.register(OFFICE, headers={"User-Agent": "snom370/8.7"})
    traffic.register(ELSEWHERE, headers={"User-Agent": "Yealink T46"})
    traffic.register(("198.51.100.9", 5060), "1001@other.example")

    assert etc.blocks(traffic, "address", "cause") == [(address, "access_list")
                                                       for address, _ in refused]


def test_the_shipped_files_block_nobody_in_public_captures_even_with_every_example(tmp_path):
    etc = Etc(tmp_path, shipped=True)
    assert etc.json("check")["warnings"] == []
    for example in etc.limits.glob("*/*.example"):
        example.rename(example.with_suffix(""))
    assert etc.json("check")["warnings"] == []

    for capture in shared("captures/*.pcap"):
        assert etc.json("replay", capture, "--port", "any")["blocks"] == [], capture.name


@pytest.mark.parametrize("method, name, scope", [
    ("REGISTER", "1001@acme.example", "device"),
    ("REGISTER", "{}@acme.example", "source"),
    ("INVITE", "100@{}.example", "source"),
    ("OPTIONS", "100@{}.example", "source"),
])
def test_the_shipped_limits_stop_a_flood_and_a_scanner(tmp_path, method, name, scope):
    traffic = Traffic()
    for number in traffic.every(*((0.0002, 3100) if method == "OPTIONS" else (0.001, 1000))):
        traffic.send(ELSEWHERE, method, name.format(number))
    blocks = Etc(tmp_path, shipped=True).blocks(traffic, "address", "scope")
    assert set(blocks) == {(ELSEWHERE[0], scope)}


def keys_of(etc, name, table):
    """As the error for an unknown key lists them."""
    path = etc.write(name, f"[{table}]\nzzz = 1" if table else "zzz = 1")
    [message] = [error["message"] for error in etc.json("check", status=2)["errors"]
                 if error["key"].endswith("zzz")]
    path.write_text("")
    return set(re.split(", | or ", message.partition("Expected ")[2]))


def test_the_manual_and_the_man_page_name_every_key(tmp_path):
    etc = Etc(tmp_path)
    tables = {
        "../sipsieve.toml": ["", "capture", "block", "caps", "api", "api.token_buckets", "hep",
                             "cluster"],
        "system.toml": ["", "device", "device.per_second", "tiers"],
        "accounts/a.toml": ["", "devices.x", "access_lists"],
        "rules/r.toml": ["", "when"],
        "named/n.toml": [""],
    }
    keys = {key for name in tables for table in tables[name] for key in keys_of(etc, name, table)}
    assert len(keys) > 80

    manual = "".join((ROOT / f"docs/{page}.md").read_text() for page in ("configuration", "rules"))
    assert keys - set(re.findall(r"\w+", " ".join(re.findall(r"`(.+?)`", manual)))) == set()
    page = (ROOT / "man/sipsieve.toml.5.scd").read_text()
    assert keys - set(re.findall(r"(?<=[*\[.])\w+(?=[*\]]|\.NAME)", page)) == set()


@pytest.mark.parametrize("page", ["configuration.md", "rules.md"])
def test_the_manuals_examples_are_valid(tmp_path, page):
    examples = fenced(ROOT / "docs" / page, "toml")
    assert examples
    for number, example in enumerate(examples):
        etc = Etc(tmp_path / str(number))
        etc.write("../" + example.split()[1], example)  # its first line names its file
        assert etc.json("check")["warnings"] == []
