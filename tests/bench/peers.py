"""Kamailio, fail2ban and plain nftables, set up as their users would."""

import time

from rig import Node, Process, kamailio, messages, wait_for

CALLEE_PORT = 5080

_PROXY = """#!KAMAILIO
debug=0
children=8
tcp_children=1
auto_aliases=no
listen=udp:{address}:5060
listen=tcp:{address}:5060
loadmodule "kex.so"
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "pv.so"
loadmodule "textops.so"
loadmodule "auth.so"
{modules}

request_route {{
    {guard}
    if (is_method("REGISTER")) {{
        if (!is_present_hf("Authorization")) {{
            www_challenge("$td", "0");
            exit;
        }}
        if ($fU =~ "^guesser") {{
            sl_send_reply("403", "Forbidden");
            exit;
        }}
        append_to_reply("Contact: $ct\\r\\nExpires: 3600\\r\\n");
        sl_send_reply("200", "OK");
    }} else if (is_method("OPTIONS")) {{
        sl_send_reply("200", "OK");
    }} else {{
        if (src_ip != myself) $du = "sip:{address}:{callee_port}";
        t_relay();
    }}
}}
"""

# The values are those of WITH_ANTIFLOOD in Debian's kamailio.cfg.
_PIKE_MODULES = """
loadmodule "htable.so"
loadmodule "pike.so"
modparam("pike", "sampling_time_unit", 2)
modparam("pike", "reqs_density_per_unit", {density})
modparam("pike", "remove_latency", 4)
modparam("htable", "htable", "ipban=>size=8;autoexpire=300;")
"""
STOCK_DENSITY = 16

_PIKE_GUARD = """
    if (src_ip != myself) {
        if ($sht(ipban=>$si) != $null) exit;
        if (!pike_check_req()) {
            $sht(ipban=>$si) = 1;
            exit;
        }
    }
"""


def proxy(node: Node, pike_density: int | None = None) -> Process:
    """Kamailio as a registrar that relays calls to CALLEE_PORT, with pike or without.

    It refuses the password of a user named guesser, and relays its own host's requests outwards.
    """
    return kamailio(node, _PROXY.format(
        address=node.address, callee_port=CALLEE_PORT, guard=_PIKE_GUARD if pike_density else "",
        modules=_PIKE_MODULES.format(density=pike_density) if pike_density else ""))


def drop_rule(node: Node) -> None:
    node.nft("""table inet floor {
        chain drops {
            type filter hook prerouting priority raw
            udp dport 5060 drop
        }
    }""")


class Fail2ban:
    """Bans the sender of the message after `limit`, with inotify and its nftables action."""

    def __init__(self, node: Node, limit: int) -> None:
        self._limit = limit
        self._logged: dict[str, int] = {}
        self._log = node.new_file("sbc.txt")
        folder = node.folder / "fail2ban"
        (folder / "filter.d").mkdir(parents=True)
        (folder / "action.d").symlink_to("/etc/fail2ban/action.d")
        (folder / "filter.d/sip.conf").write_text(
            "[Definition]\nfailregex = REGISTER from <ADDR>$\ndatepattern = {^LN-BEG}EPOCH\n")
        (folder / "fail2ban.conf").write_text(
            "[Definition]\nloglevel = INFO\nlogtarget = STDERR\nsyslogsocket = auto\n"
            f"allowipv6 = auto\ndbfile = None\nsocket = {folder}/socket\npidfile = {folder}/pid\n")
        (folder / "jail.conf").write_text(
            f"[sip]\nenabled = true\nfilter = sip\nbackend = pyinotify\nlogpath = {self._log}\n"
            f"maxretry = {limit + 1}\nfindtime = 60\nbantime = 600\nusedns = no\n"
            "ignoreself = false\n"
            "action = nftables[type=multiport, port=5060, protocol=udp, blocktype=drop, "
            "actionstart_on_demand=false]\n")
        node.start("fail2ban-server", "-f", "-c", folder, "start")
        wait_for(lambda: "f2b" in node.nft("list ruleset"), "fail2ban to start")

    def log(self, request: bytes) -> None:
        """Writes the SBC's log line. None follows the one that bans, so no backlog slows it."""
        address = messages.header(request, "Via").split()[1].partition(":")[0]
        self._logged[address] = self._logged.get(address, 0) + 1
        if self._logged[address] <= self._limit + 1:
            with self._log.open("a") as log:
                print(f"{time.time():.0f} REGISTER from {address}", file=log)
