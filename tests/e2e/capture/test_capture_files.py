"""Captures as they are really kept: cut by a snap length, rotated, compressed and in folders."""

import gzip
import lzma

import pytest

from operator_files import Etc, Traffic, run
from rig import pcap

OFFICE = "198.51.100.7"


def office_morning():
    """600 phones behind one address register within a few seconds, and some make calls."""
    traffic = Traffic()
    for number in traffic.every(0.004, 600):
        traffic.register((OFFICE, 20000 + number), f"{1000 + number}@acme.example")
    for number in traffic.every(0.004, 600):
        traffic.call((OFFICE, 20000 + number), device=f"{1000 + number}@acme.example")
    return traffic


@pytest.fixture(scope="module")
def office():
    return office_morning()


@pytest.mark.parametrize("snap_length", [42, 96, 170, 200])
def test_nothing_is_suggested_from_names_that_were_cut_off(tmp_path, office, snap_length):
    cut = pcap.write(tmp_path / "cut.pcap", office.datagrams, snap_length)

    done = run("suggest", cut, "--output", tmp_path / "out", status=1)

    assert f"snap length of {snap_length} bytes" in done.stderr
    assert "cut off before their names" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_capture_that_kept_the_names_gives_limits_that_block_nobody(tmp_path, office):
    etc = Etc(tmp_path)
    (etc.limits / "system.toml").unlink()
    cut = pcap.write(tmp_path / "cut.pcap", office.datagrams, 300)

    done = run("suggest", cut, "--output", etc.limits)

    assert "snap length of 300 bytes" in done.stderr
    assert etc.replay(office)["blocks"] == []
    replayed = etc.json("replay", cut)
    assert replayed["cut"] > 0 and replayed["seen"] == etc.replay(office)["seen"]


def test_rotated_and_compressed_files_give_the_blocks_of_one_file(tmp_path):
    etc = Etc(tmp_path, shipped=True)
    traffic = Traffic()
    for number in traffic.every(0.1, 1200):
        traffic.send((OFFICE, 5060), "REGISTER", f"{number // 400}@acme.example")
    whole = etc.replay(traffic)
    (folder := tmp_path / "rotated").mkdir()
    for number in range(12):
        datagrams = traffic.datagrams[number * 100:][:100]
        part = pcap.write(folder / f"sip.pcap{number or ''}", datagrams)
        part.write_bytes([bytes, gzip.compress, lzma.compress][number % 3](part.read_bytes()))

    assert whole["blocks"]
    for files in (sorted(folder.iterdir()), [folder]):
        assert etc.json("replay", *files, "--sbc", pcap.SBC[0]) == whole
