"""Named lists: files, URLs and APIBAN, each against a server of the test's own."""

import gzip
import json
import random
import re
from ipaddress import IPv4Address, collapse_addresses, ip_network

import pytest

from rig import SIPSIEVE, Daemon, Phone, flood, messages, pcap, wait_for
from rig.web import WebAnswer, WebServer


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


def reaching(sbc, *addresses):
    return [address for address in addresses if Phone(sbc.node, address).reaches(sbc, "OPTIONS")]


def listed(daemon, name="drop"):
    [found] = [each for each in daemon.json("lists")["lists"] if each["name"] == name]
    return found


def test_a_file_list_blocks_strangers_and_spares_the_rest(node, sbc):
    daemon = Daemon(node, settings='trusted = ["198.51.100.3"]')
    phone = Phone(node, "198.51.100.7", 5062)
    phone.register()
    daemon.wait_for_verified_in_kernel(phone.address, 5062)
    file = node.new_file("drop.txt", "198.51.100.0/28\n10.0.0.0/8\n2001:db8:1:2::/64\n0.0.0.0/0\n")

    daemon.write_settings(f'trusted = ["198.51.100.3"]\n[lists.drop]\nfile = "{file}"')
    daemon.command("reload")

    assert reaching(sbc, "198.51.100.3", "198.51.100.7", "198.51.100.16", "2001:db8:1:2::7") == [
        "198.51.100.3", "198.51.100.16"]
    assert phone.reaches(sbc, "INVITE")
    assert {"entries": 2, "skipped": 2, "dropped": 2, "last_error": None}.items() <= (
        listed(daemon).items())
    assert daemon.blocks() == []
    assert "drop holds 198.51.100.0/28, and drops" in daemon.command("explain",
                                                                     "198.51.100.9").stdout
    assert [daemon.json("explain", who)["blocked"] for who in (
        "198.51.100.9", "198.51.100.3", "198.51.100.7:5062")] == [True, False, False]
    kept = daemon.command("unblock", "198.51.100.9", check=False)
    assert kept.returncode == 1 and "still blocked by the list drop" in kept.stderr
    assert "was not blocked" in daemon.command("unblock", "198.51.100.3").stdout
    assert "drop.txt:4: 0.0.0.0/0" in daemon.command("check").stderr

    file.write_text("198.51.100.16\n")
    wait_for(lambda: listed(daemon)["entries"] == 1, "the saved file to be read")
    assert reaching(sbc, "198.51.100.9", "198.51.100.16") == ["198.51.100.9"]

    daemon.write_settings("")
    daemon.command("reload")
    assert reaching(sbc, "198.51.100.16") == ["198.51.100.16"]
    assert daemon.json("lists") == {"lists": []}
    assert list((daemon.state_dir / "lists").iterdir()) == []


def test_a_trusting_list_lifts_blocks_and_outranks_a_blocking_one(node, sbc):
    both = node.new_file("both.txt", "198.51.100.0/28")
    partners = node.new_file("partners.txt", "10.0.0.0/8\n198.51.100.1")
    daemon = Daemon(node, settings=f'[lists.drop]\nfile = "{both}"\n'
                                   f'[lists.partners]\nfile = "{partners}"\naction = "trust"')
    daemon.command("block", "203.0.113.9")
    assert reaching(sbc, "198.51.100.1", "198.51.100.2", "203.0.113.9") == ["198.51.100.1"]
    assert "the list partners" in daemon.command("block", "10.1.1.1", check=False).stderr

    partners.write_text("203.0.113.9")
    daemon.command("lists", "refresh", "partners")

    assert reaching(sbc, "198.51.100.1", "203.0.113.9") == ["203.0.113.9"]
    assert daemon.blocks() == []


def test_a_trusting_list_changes_only_by_the_difference(node):
    def trusted():
        elements = node.nft("list set inet sipsieve trusted_v4").partition("elements")[2]
        return map(ip_network, re.findall(r"[\d./]+", elements))
    file = node.new_file("own.txt", "23.0.0.1")
    daemon = Daemon(node, settings=f'trust_local = false\nlists.own.file = "{file}"\n'
                                   'lists.own.action = "trust"')
    chance = random.Random(1)
    for count in (1500, 1500, 20, 1500):
        # Crowded, so that old and new prefixes touch and overlap.
        wanted = {ip_network(((23 << 24) + chance.randrange(1 << 15), chance.randint(28, 32)),
                             strict=False) for _ in range(count)}
        file.write_text("\n".join(map(str, wanted)))
        daemon.command("lists", "refresh")
        assert list(collapse_addresses(trusted())) == list(collapse_addresses(wanted))
    assert daemon.status()["firewall"]["errors"] == 0

    file.write_text("\n".join(str(IPv4Address("23.0.0.1") + 2 * n) for n in range(50_001)))
    assert "may have 50000" in daemon.command("lists", "refresh", check=False).stderr


def test_a_url_is_fetched_by_etag_and_outlives_its_server_and_a_reboot(node, sbc):
    web = WebServer(node, tls=True)
    web.pages["/old"] = WebAnswer(status=301, headers={"Location": "/drop.gz"})
    web.pages["/drop.gz"] = lambda request: (
        WebAnswer(status=304) if request.headers["If-None-Match"] == '"1"'
        else WebAnswer(gzip.compress(b"198.51.100.1\n"), headers={"ETag": '"1"'}))
    daemon = Daemon(node, settings=f'[lists.drop]\nurl = "{web.url}/old?key=s3cr3t"\n'
                                   f'ca_file = "{web.certificate}"')
    wait_for(lambda: listed(daemon)["entries"] == 1, "the first fetch")
    daemon.command("lists", "refresh")
    assert web.requests[-1].headers["If-None-Match"] == '"1"'

    for answer, cause in (
            (WebAnswer("<html>198.51.100.2 s3cr3t</html>"), "web page"),
            (WebAnswer("198.51.100.2\n", headers={"Content-Length": "99"}), "cut short"),
            (WebAnswer(headers={"Content-Length": str(65 << 20)}), "larger than 64 MiB"),
            (WebAnswer(gzip.compress(bytes(65 << 20), 1), headers={"Content-Encoding": "gzip"}),
             "larger than 64 MiB"),
            (WebAnswer(status=302, headers={"Location": "http://127.0.0.1/"}), "not https"),
            (WebAnswer(status=429, headers={"Retry-After": "7200"}), "status 429")):
        web.pages["/drop.gz"] = answer
        refreshed = daemon.command("lists", "refresh", "drop", check=False)
        assert refreshed.returncode == 1 and cause in refreshed.stderr
    assert listed(daemon)["next_refresh_seconds"] > 3600
    status = daemon.status()
    assert "list drop keeps its last good content" in "".join(status["problems"])
    assert "s3cr3t" not in json.dumps(status) + daemon.log

    daemon.stop()
    daemon.command("teardown")
    daemon.start()
    assert reaching(sbc, "198.51.100.1", "198.51.100.2") == ["198.51.100.2"]


def test_a_server_that_is_unknown_or_silent_holds_up_nothing(node):
    web, stranger = WebServer(node), WebServer(node, tls=True)
    web.pages["/silent"] = lambda _: web.closing.wait() and WebAnswer()
    web.pages["/drop"] = stranger.pages["/drop"] = WebAnswer("198.51.100.1")
    daemon = Daemon(node, settings=f'''
        lists.drop.url = "{web.url}/drop"
        lists.forged.url = "{stranger.url}/drop"
        lists.hasty = {{url = "{web.url}/silent", timeout = "1s"}}
        lists.patient = {{url = "{web.url}/silent", timeout = "10m"}}''')

    assert daemon.json("lists", "refresh", "drop")["lists"][0]["entries"] == 1
    assert "certificate" in daemon.command("lists", "refresh", "forged", check=False).stderr
    assert stranger.requests == []
    assert "in time" in wait_for(lambda: listed(daemon, "hasty")["last_error"], "the time limit")
    assert "no list is called" in daemon.command("lists", "refresh", "nil", check=False).stderr
    daemon.stop()


def test_apiban_is_read_page_by_page(node, sbc):
    def page(request):
        if request.headers["Authorization"] != "Bearer s3cr3t":
            return WebAnswer('{"ipaddress": ["none"], "ID": "unauthorized"}', 403)
        return {"100": WebAnswer('{"ipaddress": ["198.51.100.1"], "ID": "7"}'),
                "7": WebAnswer('{"ipaddress": ["198.51.100.2"], "ID": "8"}'),
                "8": WebAnswer('{"ipaddress": ["no new bans"], "ID": "none"}', 400),
                }[json.loads(request.body)["id"]]
    web = WebServer(node)
    web.pages["/api/get"] = page
    key = node.new_file("apiban.key", "wr0ng\n")
    daemon = Daemon(node, settings=f'[lists.apiban]\napiban_key_file = "{key}"\n'
                                   f'url = "{web.url}/api/"')
    assert "refuses the key" in daemon.command("lists", "refresh", check=False).stderr

    key.write_text("s3cr3t\n")
    daemon.command("lists", "refresh")

    assert reaching(sbc, "198.51.100.1", "198.51.100.2", "198.51.100.3") == ["198.51.100.3"]
    assert "s3cr3t" not in daemon.log and "wr0ng" not in daemon.log


def test_neither_a_refresh_nor_a_restart_of_a_long_list_lets_a_packet_through(node, sbc):
    def content(start, *more):
        return "\n".join([*(str(IPv4Address("23.0.0.1") + 2 * n)
                            for n in range(start, start + 20_000)), *more])
    file = node.new_file("drop.txt", content(0, "198.51.100.7"))
    daemon = Daemon(node, settings=f'[lists.drop]\nfile = "{file}"')
    sender = flood(node, messages.request("OPTIONS"), "198.51.100.7", rate=500)
    wait_for(lambda: listed(daemon)["dropped"], "the first drops")

    file.write_text(content(10_000, "198.51.100.0/24"))
    assert daemon.json("lists", "refresh")["lists"][0]["entries"] == 20_001
    daemon.kill()
    daemon.start()
    wait_for(lambda: listed(daemon)["dropped"], "drops by the new run")

    sender.stop()
    assert sbc.count() == 0
    assert daemon.blocks() == []


def test_replay_goes_by_file_lists(node):
    senders = ("198.51.100.1", "198.51.100.2", "198.51.100.3")
    capture = pcap.write(node.new_file("calls.pcap"), [
        pcap.Datagram(n / 1000, messages.request("INVITE"), (sender, 5060))
        for n in range(100) for sender in senders])
    settings = Daemon(node, start=False, settings=f'''
        lists.drop.file = "{node.new_file("drop.txt", "198.51.100.0/30 ; all three")}"
        lists.own = {{file = "{node.new_file("own.txt", senders[1])}", action = "trust"}}
        lists.remote.url = "https://lists.example/"''').config

    done = node.run(SIPSIEVE, "replay", "--json", "--sbc", "192.0.2.1", "-c", settings, capture)

    assert {"listed": 200, "trusted": 100, "blocks": []}.items() <= json.loads(done.stdout).items()
    assert "remote" in done.stderr
