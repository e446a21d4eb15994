"""Webhooks, against receivers of the test's own."""

import hmac
import json

import pytest

from api_support import code_in_docs
from rig import ROOT, Daemon, Phone, wait_for
from rig.cluster import Cluster
from rig.web import WebAnswer, WebServer

TWO_A_MINUTE = "[device.per_minute]\ninvites = 2"

pytestmark = pytest.mark.threads


class Receiver(WebServer):
    """It answers with each of `statuses` in turn, and then with 204."""

    def __init__(self, node, *statuses, tls=False):
        super().__init__(node, tls=tls, port=8080)
        answers = iter(statuses)
        self.pages = dict.fromkeys(("/", "/T0KEN"), lambda _: WebAnswer(status=next(answers, 204)))

    def bodies(self):
        return [json.loads(request.body) for request in self.requests]

    def events(self):
        return [event for body in self.bodies() for event in body["events"]]


def test_a_block_is_posted_signed_and_tried_again_while_another_receiver_hangs(node, sbc):
    receiver = Receiver(node, 503)
    node.tcp("127.0.0.1", 8081).listen()
    key = node.new_file("hook.key", "\ufeffs3cret\r\n")
    daemon = Daemon(node, TWO_A_MINUTE, settings=f"""
        [[webhooks]]
        url = "http://127.0.0.1:8081/"
        [[webhooks]]
        url = "http://127.0.0.1:8080/T0KEN"
        events = ["block"]
        secret_file = "{key}"
        """)

    daemon.command("reload")
    Phone(node, "198.51.100.7").send_until_dropped(sbc, "INVITE")

    wait_for(lambda: daemon.status()["webhooks"][1]["delivered"], "a delivery")
    (*_, refused), (*_, headers, body) = receiver.requests[:2]
    assert body == refused
    assert json.loads(body)["events"][0].items() >= {
        "event": "block", "address": "198.51.100.7"}.items()
    assert headers["Content-Type"] == "application/json"
    check = {}
    exec(code_in_docs("webhooks.md", "python")[0], check)
    assert check["is_genuine"](body, headers["X-Sipsieve-Signature"], b"s3cret")
    assert headers["X-Sipsieve-Signature"] == "sha256=" + hmac.new(
        b"s3cret", body, "sha256").hexdigest()
    assert "webhook 127.0.0.1:8080 fails: the receiver answered 503" in daemon.log
    shown = daemon.log + json.dumps(daemon.status()) + daemon.command("webhooks").stdout
    assert "T0KEN" not in shown and "s3cret" not in shown


def test_events_wait_until_the_url_is_mended_and_go_out_before_a_stop(node):
    hook = '[[webhooks]]\nname = "ops"\nevents = ["block"]\nurl = "http://127.0.0.1:{}/"'
    receiver = Receiver(node)
    daemon = Daemon(node, "", settings=hook.format(8089))
    addresses = [f"198.51.100.{last}" for last in range(1, 6)]
    for address in addresses[:-1]:
        daemon.command("block", address)
    assert wait_for(lambda: daemon.status()["problems"])[0].startswith("webhook ops fails: ")
    assert daemon.command("webhooks", "--test", check=False).returncode == 1

    daemon.write_settings(hook.format(8080))
    wait_for(lambda: daemon.status()["webhooks"][0]["delivered"] == 4, "the queue to drain")
    daemon.command("block", addresses[-1])
    daemon.stop()

    wait_for(lambda: [event["address"] for event in receiver.events()] == addresses, "all five")
    assert len(receiver.requests) < len(addresses)


def test_a_webhook_can_leave_out_holds(node, sbc):
    receiver = Receiver(node)
    hook = '[[webhooks]]\nevents = "block"\nurl = "http://127.0.0.1:8080/{}"\n'
    daemon = Daemon(node, TWO_A_MINUTE,
                    settings=hook.format("") + hook.format("T0KEN") + "holds = false")
    customer = Phone(node, "203.0.113.7")
    customer.register()
    daemon.wait_for_verified(1)

    customer.send("INVITE", 3)
    daemon.wait_for_block(held=True)
    daemon.command("block", "198.51.100.7")

    wait_for(lambda: [hook["delivered"] for hook in daemon.status()["webhooks"]] == [2, 1],
             "both events at one, and the block at the other")
    assert sorted(event["held"] for event in receiver.events()) == [False, False, True]


def test_a_chat_gets_a_message_over_verified_tls(node):
    receiver = Receiver(node, tls=True)
    hook = '[[webhooks]]\nurl = "https://127.0.0.1:8080/"\nformat = "slack"\nevents = "block"\n'
    daemon = Daemon(node, "", settings=f'{hook}ca_file = "{receiver.certificate}"\n{hook}')

    test = daemon.command("webhooks", "--test", check=False)
    assert test.stdout == "127.0.0.1:8080 took the test event.\n"
    assert "127.0.0.1:8080#2: " in test.stderr and "certificate" in test.stderr
    daemon.command("block", "198.51.100.7", "--for", "1h", "--reason", "<fraud>")

    wait_for(lambda: len(receiver.requests) == 2, "the message")
    assert ("Blocked 198.51.100.7 for 1h, dropping all: by hand: &lt;fraud&gt;"
            in receiver.bodies()[1]["text"])


def test_webhooks_and_filters_know_every_kind_of_event_in_the_reference(node):
    reference = json.loads((ROOT / "src/api/assets/openapi.json").read_text())
    kinds = reference["components"]["schemas"]["Event"]["properties"]["event"]["enum"]
    daemon = Daemon(node, "", start=False, settings=(
        f'[[webhooks]]\nurl = "http://127.0.0.1/"\nevents = {json.dumps(kinds)}'))

    assert daemon.json("check")["valid"]
    refusal = daemon.command("events", "--type", "nonsense", check=False).stderr
    assert set(refusal.partition("none of ")[2].strip().split(", ")) == set(kinds)


def test_a_cluster_posts_each_block_once(network):
    cluster = Cluster(network, settings=(
        'webhooks = [{ url = "http://127.0.0.1:8080/", events = ["block"] }]'))
    a, b, _ = cluster.members
    at_a, at_b = Receiver(a.node), Receiver(b.node)

    a.command("block", "198.51.100.1")
    b.wait_for_block(address="198.51.100.1")
    b.command("block", "198.51.100.2")

    assert [event["address"] for event in wait_for(at_a.events)] == ["198.51.100.1"]
    assert [event["address"] for event in wait_for(at_b.events)] == ["198.51.100.2"]
