"""The README's first settings, with servers of the test's own in place of the public ones."""

import json
import re

from rig import ROOT, Daemon, Phone, Sbc, wait_for
from rig.dns import Dns
from rig.web import WebAnswer, WebServer

DROP = ('{"cidr":"203.0.113.0/25","sblid":"SBL1","rir":"arin"}\n'
        '{"type":"metadata","timestamp":1769860800,"records":1}\n')


def test_the_readme_leads_to_enforcement_with_a_carrier_a_list_and_a_chat(node):
    sbc = Sbc(node, 5080)
    Dns(node, "srv-host=_sip._udp.sip.carrier.example,edge.carrier.example,5060",
        "host-record=edge.carrier.example,203.0.113.7")
    web = WebServer(node)
    web.pages = {"/drop/drop_v4.json": WebAnswer(DROP), "/services/YOUR/WEBHOOK/KEY": WebAnswer()}
    example = re.search(r"```toml\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    settings = Dns.SETTING + re.sub(r"https://[^/]+", web.url, example)
    carrier, listed, scanner = (Phone(node, address, sbc_port=5080)
                                for address in ("203.0.113.7", "203.0.113.8", "198.51.100.7"))

    daemon = Daemon(node, settings=settings)
    daemon.command("lists", "refresh")
    daemon.command("webhooks", "--test")
    wait_for(lambda: daemon.json("explain", carrier.address)["trusted"], "the carrier's address")
    assert daemon.status().items() >= {"mode": "observe", "problems": []}.items()
    assert listed.reaches(sbc, "INVITE")

    daemon.write_settings(settings.replace('"observe"', '"enforce"'))
    listed.send_until_dropped(sbc, "INVITE")
    scanner.send_until_dropped(sbc, scanner.request("OPTIONS", headers={"User-Agent": "sipcli"}))
    carrier.send("INVITE", 50)

    assert sbc.count(address=carrier.address) == 50
    wait_for(lambda: any("Blocked 198.51.100.7" in json.loads(request.body)["text"]
                         for request in web.requests if request.body), "the alert")
