"""The network that tests, demo and benchmarks run in. Each box is a network namespace.

    +- outside ------------------------------+          +- node 1 ------------------+
    | phones, on any address of              |          | sipsieve and the SBC      |
    |   198.51.100.0/24   203.0.113.0/24     |    +-----+ eth0  192.0.2.1           |
    |   2001:db8:1::/48   2001:db8:2::/48    |    |     |       2001:db8::1         |
    | forged sources, which get no answer    |    |     +---------------------------+
    |   198.18.0.0/15     2001:db8:8000::/33 |    |     +- node 2, 3, ... ----------+
    |                                        |    |     | more SBCs, or Redis       |
    |     bridge: 192.0.2.126, 2001:db8::7e  +----+-----+ eth0  192.0.2.2           |
    +----------------------------------------+          +---------------------------+

A node has one of these layouts:

    direct   eth0 holds the node's addresses
    bridge   eth0 -- br0, which holds them: a packet crosses two devices
    dnat     eth0 .. DNAT .. br0 -- [container: the SBC, on 192.0.2.130 and 2001:db8:0:1::2]

There is no route out, and the machine's own firewall is in none of the boxes. The namespaces have
no names, and programs die with the process that started them, so nothing outlives a run however
it ends, and runs do not meet.
"""

from . import messages, pcap, sipp
from .daemon import LARGE_RING, LONG_BLOCKS, Daemon
from .flooder import Flood, flood
from .host import Host, isolate
from .network import FORGED, FORGED6, Network, Node
from .paths import BUILD, ROOT, SIPSIEVE
from .phone import Phone
from .polling import wait_for
from .process import Process
from .sbc import Sbc
from .servers import kamailio, redis

__all__ = [
    "BUILD", "FORGED", "FORGED6", "LARGE_RING", "LONG_BLOCKS", "ROOT", "SIPSIEVE", "Daemon",
    "Flood", "Host", "Network", "Node", "Phone", "Process", "Sbc", "flood", "isolate", "kamailio",
    "messages", "pcap", "redis", "sipp", "wait_for",
]
