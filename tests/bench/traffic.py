"""The messages and limits that several benchmarks share."""

import re
import tomllib
from ipaddress import IPv4Address

from rig import ROOT, messages

# All four scopes count in both windows, and nobody comes near a limit.
ROOMY_LIMITS = "".join(
    f"[{scope}.{window}]\nregistrations = {most}\ninvites = {most}\ntotal_packets = {most}\n"
    for scope, base in {"system": 500_000, "account": 5000, "device": 20, "source": 50}.items()
    for window, most in {"per_second": base, "per_minute": 20 * base}.items())
_SHIPPED = (ROOT / "conf/limits/system.toml").read_text()
SHIPPED_FAILURES = _SHIPPED[_SHIPPED.index("\n[failures]"):]
A_MINUTE = 6000
TIGHT_LIMITS = _SHIPPED.replace("registrations = 60000", f"registrations = {A_MINUTE}")
SHIPPED_REGISTRATIONS: int = tomllib.loads(_SHIPPED)["device"]["per_second"]["registrations"]
# Without the gate, which would spread a boot of 100,000 devices over minutes.
SHIPPED_BUT_SYSTEM = re.sub(r"(?m)^\[system\..*\n(\w.*\n)*", "", _SHIPPED)


def register(device: str = messages.DEVICE, via: str = "198.51.100.9:5070") -> bytes:
    """For the flooder, which makes each one a new transaction."""
    return messages.request("REGISTER", device, via=via, call_id="flood-########")


# Every packet has a new user and a new realm.
NAMELESS = register("u########@r########.example")


def scattered_addresses(count: int) -> list[str]:
    """No two are neighbours, so none can be merged."""
    return [str(IPv4Address("100.64.0.1") + 7 * n) for n in range(count)]
