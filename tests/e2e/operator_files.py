"""An operator's configuration folder, and captures to replay against it, with no daemon."""

import json
import os
import re
import shutil
import subprocess

import pytest

from rig import ROOT, SIPSIEVE, messages, pcap


def shared(pattern):
    """Files of ../shared, which is not part of the project."""
    found = sorted((ROOT.parent / "shared").glob(pattern))
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"no ../shared/{pattern}")
    return found


def fenced(page, language):
    """The code blocks of a Markdown file."""
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def run(*words, status=0, stdin=""):
    done = subprocess.run([SIPSIEVE, *map(str, words)], input=stdin, capture_output=True,
                          text=True, timeout=120)
    assert done.returncode == status, done.stderr
    return done


class Etc:
    """Like /etc/sipsieve: empty, or as it is shipped."""

    def __init__(self, folder, shipped=False):
        self.settings = folder / "sipsieve.toml"
        self.limits = folder / "limits"
        if shipped:
            shutil.copytree(ROOT / "conf", folder, dirs_exist_ok=True)
        else:
            self.write("system.toml", "")
            self.settings.write_text("")

    def write(self, name, content):
        path = self.limits / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def enable_example(self, name):
        shutil.copy(self.limits / f"{name}.example", self.limits / name)

    def json(self, *words, status=0):
        return json.loads(run(*words, "-c", self.settings, "--json", status=status).stdout)

    def replay(self, traffic):
        path = pcap.write(self.limits.parent / "traffic.pcap", traffic.datagrams)
        return self.json("replay", path, "--sbc", pcap.SBC[0])

    def blocks(self, traffic, *fields):
        """These fields of each block that the traffic earns."""
        return [tuple(block[field] for field in fields) for block in self.replay(traffic)["blocks"]]


class Traffic:
    """A capture in the making. `now` is seconds from its start, 2,800 s before a full hour."""

    def __init__(self):
        self.datagrams = []
        self.now = 0.0

    def send(self, source, method, device=messages.DEVICE, answer="", **parts):
        request = messages.request(method, device, via=messages.host_port(*source), **parts)
        self.datagrams.append(pcap.Datagram(self.now, request, source))
        if answer:
            self.datagrams.append(
                pcap.Datagram(self.now, messages.response(request, answer), pcap.SBC, source))

    def register(self, source, device=messages.DEVICE, **parts):
        headers = {"Expires": "86400", **parts.pop("headers", {})}
        self.send(source, "REGISTER", device, "200 OK", headers=headers, **parts)

    def call(self, source, number="2000", device=messages.DEVICE):
        """Leaves the call up, and returns the function that hangs up."""
        dialog = {"to": f"{number}@acme.example", "call_id": f"call-{len(self.datagrams)}"}
        self.send(source, "INVITE", device, "200 OK", **dialog)
        self.send(source, "ACK", device, to_tag="sbc", **dialog)
        return lambda: self.send(source, "BYE", device, "200 OK", cseq=2, to_tag="sbc", **dialog)

    def every(self, seconds, times):
        """Counts to `times`, with time passing after each."""
        for number in range(times):
            yield number
            self.now += seconds
