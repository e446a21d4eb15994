"""With no daemon, everything arrives: so what goes missing in other tests was dropped."""

import pytest

from rig import FORGED, FORGED6, Phone, Sbc, flood, messages, sipp


@pytest.mark.parametrize("layout", ["direct", "bridge", "dnat"])
def test_phones_reach_the_sbc_in_every_layout(network, layout):
    node = network.add_node(layout)
    sbc = Sbc(node)
    for address in ["198.51.100.7", "2001:db8:1:2::7"]:
        assert Phone(node, address).reaches(sbc, "INVITE")
        assert Phone(node, address).ask("REGISTER") == 401
        assert Phone(node, address, transport="tcp").ask("OPTIONS") == 200


@pytest.mark.parametrize("sources", [FORGED, FORGED6])
def test_a_forged_flood_has_a_new_sender_and_name_each_time(node, sbc, sources):
    message = messages.request("REGISTER", "u####@acme.example")
    assert flood(node, message, sources, count=100).wait() == 100
    arrivals = sbc.arrivals()
    assert len({arrival.address for arrival in arrivals}) == 100
    assert len({messages.header(arrival.message, "To") for arrival in arrivals}) == 100


@pytest.mark.parametrize("address, transport", [("203.0.113.7", "udp"), ("2001:db8:2::7", "tcp")])
def test_sipp_registers_and_calls(node, address, transport):
    sipp.sbc(node, ipv6=":" in address, transport=transport)
    phone = sipp.Phone(node, address, 5070, transport=transport)
    phone.register()
    assert phone.call(2, rate=20).wait().completed == 2
