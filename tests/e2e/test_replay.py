"""`replay` and `suggest` on capture files, with no daemon."""

import json
import subprocess

import pytest

from rig import messages, pcap
from rig.paths import SIPSIEVE

FLOODER = ("198.51.100.7", 5070)


def sipsieve(*words, stdin=None, status=0):
    done = subprocess.run([SIPSIEVE, *map(str, words)], stdin=stdin or subprocess.DEVNULL,
                          capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done.stderr
    return done


def report(*words, **options):
    return json.loads(sipsieve(*words, "--json", **options).stdout)


def configuration(folder, system, **documents):
    for name, text in {"system.toml": system, **documents}.items():
        path = folder / "limits" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    (folder / "sipsieve.toml").write_text("")
    return folder / "sipsieve.toml"


def register_flood(count=1000, device=messages.DEVICE, start=0, gap=0.001):
    return [pcap.Datagram(start + i * gap, messages.request("REGISTER", device), FLOODER)
            for i in range(count)]


def answered(at, request, source):
    return [pcap.Datagram(at, request, source),
            pcap.Datagram(at + 0.0005, messages.response(request), pcap.SBC, source)]


@pytest.fixture
def flood_file(tmp_path):
    return pcap.write(tmp_path / "flood.pcap", register_flood())


@pytest.fixture
def two_a_second(tmp_path):
    return configuration(tmp_path, "[device.per_second]\nregistrations = 2")


def test_a_flood_is_reported_with_what_its_block_dropped(flood_file, two_a_second):
    found = report("replay", flood_file, "-c", two_a_second)

    assert found["packets"] == 1000
    assert found["seen"] == {"register": 1000, "invite": 0, "other": 0, "responses": 0}
    assert found["sbc"] == ["192.0.2.1"]
    [block] = found["blocks"]
    assert block.items() >= {
        "at": 0.002, "address": "198.51.100.7", "port": 5070, "transport": "udp",
        "drops": "register", "seconds": 10, "cause": "alone", "scope": "device",
        "key": "1001@acme.example", "limit": "per_second.registrations", "allowed": 2,
        "dropped": 997}.items()


def test_the_text_ends_with_a_summary(flood_file, two_a_second):
    lines = sipsieve("replay", flood_file, "-c", two_a_second).stdout.splitlines()

    assert lines[1].split()[:5] == ["0.002s", "198.51.100.7:5070/udp", "REGISTER", "10s", "997"]
    assert any("192.0.2.1 (worked out" in line for line in lines)
    assert lines[-1].endswith("1 block at 1 address would have dropped 997 messages.")


def test_standard_input_reads_like_a_file(flood_file, two_a_second):
    with subprocess.Popen(["cat", flood_file], stdout=subprocess.PIPE) as pipe:
        piped = report("replay", "-", "-c", two_a_second, stdin=pipe.stdout)
    assert piped == report("replay", flood_file, "-c", two_a_second)


def test_a_truncated_file_gives_the_results_so_far(flood_file, two_a_second):
    flood_file.write_bytes(flood_file.read_bytes()[:-100])

    done = sipsieve("replay", flood_file, "-c", two_a_second, "--json")

    found = json.loads(done.stdout)
    assert (found["packets"], found["complete"], len(found["blocks"])) == (999, False, 1)
    assert "flood.pcap" in done.stderr


def test_another_port_gets_a_hint(tmp_path, two_a_second):
    moved = [each._replace(destination=("192.0.2.1", 5080)) for each in register_flood(10)]
    file = pcap.write(tmp_path / "5080.pcap", moved)

    assert "--port" in sipsieve("replay", file, "-c", two_a_second).stderr
    for port in ("5080", "any"):
        assert report("replay", "--port", port, file, "-c", two_a_second)["blocks"]


def test_a_rule_that_only_logs_is_listed_apart(tmp_path, flood_file):
    rule = ('algorithm = "fixed_window"\ncount = 5\nwindow = "1h"\nkey = "{{ remote_addr }}"\n'
            'error_handling = "log"')
    settings = configuration(tmp_path, "", **{"rules/hourly.toml": rule})

    found = report("replay", flood_file, "-c", settings)

    assert found["blocks"] == []
    assert found["reports"][0]["limit"] == "hourly"


def test_what_suggest_prints_passes_the_carrier_and_stops_the_flood(tmp_path, two_a_second):
    ordinary = [datagram for i in range(200) for datagram in answered(
        i / 40, messages.request("INVITE", f"+1555{i}@203.0.113.50"), ("203.0.113.50", 5060))]
    file = pcap.write(tmp_path / "day.pcap", sorted(ordinary + register_flood(start=1)))

    printed = sipsieve("suggest", file, "-c", two_a_second).stdout

    assert '"203.0.113.50",  # 200 calls' in printed
    assert "1,000 messages from 198.51.100.7" in printed
    blocks = report("replay", file, "-c", configuration(tmp_path / "new", printed))["blocks"]
    assert {block["address"] for block in blocks} == {"198.51.100.7"}
