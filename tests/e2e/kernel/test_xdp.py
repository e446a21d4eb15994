"""What is special to XDP. The tests with the mark `xdp` show that blocks mean the same with it."""

import pytest

import packets
from rig import FORGED, LONG_BLOCKS, Daemon, Phone, flood, messages, wait_for

FOUR_A_MINUTE = "[device.per_minute]\nregistrations = 4"

pytestmark = pytest.mark.parametrize("node", ["xdp"], indirect=True)


def interfaces(daemon):
    return daemon.status()["firewall"]["xdp"]


def dropped_early(daemon):
    return daemon.status()["firewall"]["dropped_by_xdp"]


def is_attached(node):
    return "xdp" in node.run("ip", "link", "show", "eth0").stdout


def test_its_drops_are_counted_with_those_of_nftables(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, settings=LONG_BLOCKS)
    flooder = Phone(node, "198.51.100.7", 5070)
    flooder.send_until_dropped(sbc, "REGISTER")
    wait_for(lambda: flooder.send("REGISTER") or dropped_early(daemon), "XDP to have the block")
    before = daemon.status()

    flooder.send("REGISTER", times=50)

    after = daemon.status()
    assert interfaces(daemon) == [
        {"interface": "eth0", "attached": True, "mode": "native", "error": None}]
    for counter in ("dropped_by_xdp", "dropped_by_blocks"):
        assert after["firewall"][counter] - before["firewall"][counter] == 50
    assert "198.51.100.7 . udp . 5070" in daemon.table()


def test_without_cap_bpf_it_says_so_and_blocks_all_the_same(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, start=False)
    daemon.start(under=("setpriv", "--bounding-set=-all,+net_raw,+net_admin"))

    Phone(node, "198.51.100.7", 5070).send_until_dropped(sbc, "REGISTER")

    daemon.wait_for_log("CAP_BPF")
    assert any("no XDP on eth0" in problem for problem in daemon.status()["problems"])


@pytest.mark.parametrize("source, target", [("198.51.100.7", "192.0.2.1"),
                                            ("2001:db8:1::7", "2001:db8::1")])
def test_it_reads_through_vlan_tags_and_leaves_other_traffic_alone(node, source, target):
    daemon = Daemon(node)
    daemon.command("block", source)
    cable = packets.Cable(node)
    request = messages.request("REGISTER")
    sip = packets.typed(packets.udp((source, 5070), (target, 5060), request))

    cable.send(packets.udp((source, 5070), (target, 5080), request),
               packets.udp((source, 5070), (target + "1", 5060), request),
               packets.fragments((source, 5070), (target, 5060), request, 1, 200)[1])
    for frame in (sip, packets.vlan(sip), packets.vlan(packets.vlan(sip), 0x88a8)):
        cable.send_frame(packets.ethernet(frame))

    wait_for(lambda: daemon.blocks(dropped=3), "three drops")
    assert dropped_early(daemon) == 3


def test_an_address_block_spares_a_registered_phone(node, sbc):
    daemon = Daemon(node, FOUR_A_MINUTE, settings='[block]\naddress_after = 1\ndurations = ["1h"]')
    phone = Phone(node, "198.51.100.7", 5062, "1002@acme.example")
    phone.register()
    daemon.wait_for_verified(1)

    flooder = flood(node, messages.request("REGISTER"), phone.address, 5070, rate=5000)
    daemon.wait_for_block(address=phone.address)

    phone.register()
    flooder.stop()


def test_it_follows_the_interface_and_the_settings(node):
    daemon = Daemon(node)
    node.unplug()
    wait_for(lambda: interfaces(daemon)[0]["error"] == "there is no such interface", "the loss")
    node.plug()
    wait_for(lambda: is_attached(node), "XDP on the new interface")

    node.xdp = False
    daemon.write_settings("")
    daemon.command("reload")
    assert (interfaces(daemon), is_attached(node)) == ([], False)

    daemon.command("block", "198.51.100.7")
    node.xdp = True
    daemon.write_settings("")
    daemon.command("reload")
    Phone(node, "198.51.100.7").send("REGISTER")
    wait_for(lambda: dropped_early(daemon) == 1, "XDP to hold the earlier block")


def test_a_daemon_that_dies_in_a_flood_takes_it_along(node, sbc):
    daemon = Daemon(node, "[system.per_second]\nregistrations = 20")
    flooder = flood(node, messages.request("REGISTER", "u#######@acme.example"), FORGED, rate=5000)
    wait_for(lambda: dropped_early(daemon), "the gate to work in XDP")
    flooder.stop()

    daemon.kill()

    assert not is_attached(node)
