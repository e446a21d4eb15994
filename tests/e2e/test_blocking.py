"""The main job: a flood stops in the kernel, and nothing else does."""

import pytest

from rig import Daemon, Phone, Sbc

FOUR_A_MINUTE = "[device.per_minute]\nregistrations = 4"

both_families = pytest.mark.parametrize("address", ["198.51.100.7", "2001:db8:1:2::7"])


@both_families
def test_a_flooder_loses_its_registers_and_nothing_else(node, sbc, address):
    daemon = Daemon(node, FOUR_A_MINUTE)
    other_service = Sbc(node, port=5080)
    flooder = Phone(node, address, 5070)

    flooder.send_until_dropped(sbc, "REGISTER")

    assert sbc.count("REGISTER") >= 5
    assert flooder.reaches(sbc, "BYE")
    flooder.sbc_port = other_service.port
    assert flooder.reaches(other_service, "REGISTER")
    [block] = daemon.blocks()
    assert block.items() >= {
        "address": address, "port": 5070, "transport": "udp", "drops": "register",
        "cause": "alone", "scope": "device", "key": "1001@acme.example",
        "limit": "per_minute.registrations", "allowed": 4}.items()
