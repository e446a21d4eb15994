"""Real servers from Debian's packages."""

from .host import Host
from .process import Process, Word

# No name server can be reached, and Kamailio would wait 10 s for the name of its own address.
_NO_DNS = {"RES_OPTIONS": "attempts:0"}


def kamailio(host: Host, config: str, *flags: Word, port: int = 5060) -> Process:
    """Starts Kamailio on the text of a whole kamailio.cfg, and returns once it listens."""
    path = host.new_file("kamailio.cfg", config)
    # In a PID namespace, its workers end with it even when it is killed.
    process = host.start("unshare", "--pid", "--fork", "--kill-child", "kamailio", "-DD", "-E",
                         "-f", path, "-Y", host.folder, "-w", host.folder, *flags, name="kamailio",
                         env=_NO_DNS)
    host.wait_for_port(port, process)
    return process


def redis(host: Host, *flags: Word, port: int = 6379) -> Process:
    """Starts an empty Redis on all the host's addresses, and returns once it listens."""
    process = host.start("redis-server", "--port", port, "--save", "", "--protected-mode", "no",
                         *flags)
    host.wait_for_port(port, process)
    return process


def sentinel(host: Host, config: str, port: int = 26379) -> Process:
    """Starts a Redis Sentinel on the text of a sentinel.conf, and returns once it listens."""
    path = host.new_file("sentinel.conf", f"port {port}\ndir {host.folder}\n{config}")
    process = host.start("redis-sentinel", path)
    host.wait_for_port(port, process)
    return process
