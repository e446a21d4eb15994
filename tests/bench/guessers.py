"""The same slow senders through fail2ban and sipsieve, each on a simulated clock."""

import json
import logging
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from rig import ROOT, SIPSIEVE, pcap

from .report import Effort, Figure, Row, expect
from .senders import SENDERS, Try, datagrams

_START = 1_700_000_000


class AsteriskJail:
    """fail2ban's own filter, with the values that Debian's jail.conf gives its Asterisk jail."""

    name = "asterisk"
    database = None

    def __init__(self) -> None:
        logging.getLogger("fail2ban").setLevel(logging.CRITICAL)  # it finds no log file
        reader = import_module("fail2ban.client.jailreader").JailReader(
            self.name, force_enable=True, basedir="/etc/fail2ban")
        expect(reader.read() and reader.getOptions(), "fail2ban's Asterisk jail")
        values = {command[2]: command[3] for command in reader.convert(allow_no_files=True)
                  if len(command) == 4}
        self._clock = import_module("fail2ban.server.mytime").MyTime
        self._ban_seconds = self._clock.str2seconds(values["bantime"])
        self._banned_until: dict[str, float] = defaultdict(float)
        self._filter = import_module("fail2ban.server.filter").Filter(self, useDns="no")
        self._filter.ignoreSelf = False
        self._filter.setMaxRetry(values["maxretry"])
        self._filter.setFindTime(values["findtime"])
        self._filter.setDatePattern(values["datepattern"])
        self._filter.prefRegex = values["prefregex"]
        for pattern in values["addfailregex"]:
            self._filter.addFailRegex(pattern)

    def putFailTicket(self, ticket: Any) -> None:
        """The filter calls this to ban an address."""
        self._banned_until[str(ticket.getID())] = self._clock.time() + self._ban_seconds

    def admits(self, made: Try) -> bool:
        now = _START + made.at
        self._clock.setTime(now)
        if now < self._banned_until[made.address]:
            return False
        if made.kind in ("wrong", "forged", "probe"):
            method, why = (("INVITE", "No matching endpoint found") if made.kind == "probe" else
                           ("REGISTER", "Failed to authenticate"))
            self._filter.processLineAndAdd(
                f"[{time.strftime('%Y-%m-%d %H:%M:%S', time.localtime(now))}] NOTICE[1] "
                f"res_pjsip/pjsip_distributor.c: Request '{method}' from "
                f"'<sip:{made.user}@acme.example>' failed for '{made.address}:{made.port}' "
                f"(callid: 1) - {why}")
        return True


def _stopped_by_fail2ban(tries: list[Try]) -> list[Try]:
    jail = AsteriskJail()
    return [made for made in tries if not jail.admits(made)]


def _stopped_by_sipsieve(tries: list[Try]) -> list[Try]:
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "sipsieve.toml")
        settings.write_text(f'limits_dir = "{ROOT}/conf/limits"')
        capture = pcap.write(Path(folder, "tries.pcap"), datagrams(tries))
        report = json.loads(subprocess.check_output(
            [SIPSIEVE, "replay", capture, "--sbc", pcap.SBC[0], "-c", settings, "--json"]))
    blocks = defaultdict(list)
    for block in report["blocks"]:
        blocks[block["address"], block["port"]].append(
            (tries[0].at + block["at"], block["seconds"]))
    verified = {(made.address, made.port) for made in tries if made.kind == "right"}

    def requests_under_a_block(made: Try) -> int:
        spared = made.offends and (made.address, made.port) in verified
        spans = blocks[made.address, made.port] + ([] if spared else blocks[made.address, None])
        return sum(any(start < at < start + seconds for start, seconds in spans)
                   for at in made.request_times())

    # A block spares some customers, so they count as stopped only if more was dropped than the
    # offenders sent under it. In that case all of them do.
    covered = {made: count for made in tries if (count := requests_under_a_block(made))}
    of_offenders = sum(count for made, count in covered.items() if made.offends)
    expect(report["dropped"] >= of_offenders, "all that offenders sent under a block to be dropped")
    return [made for made, count in covered.items()
            if (count == len(made.request_times()) if made.offends
                else report["dropped"] > of_offenders)]


def beside_fail2ban(_: Effort) -> Iterator[Row]:
    for what, make in SENDERS.items():
        tries = sorted(make())
        ours, theirs = _stopped_by_sipsieve(tries), _stopped_by_fail2ban(tries)
        if offending := sum(made.offends for made in tries):
            yield Row(f"Tries let through, of {offending:,}: {what}",
                      Figure([offending - sum(made.offends for made in ours)]),
                      {"fail2ban": Figure([offending - sum(made.offends for made in theirs)])})
        if customers := _phones(tries):
            yield Row(f"Customers blocked, of {customers}: {what}", Figure([_phones(ours)]),
                      {"fail2ban": Figure([_phones(theirs)])})


def _phones(tries: list[Try]) -> int:
    return len({(made.address, made.port) for made in tries if not made.offends})
