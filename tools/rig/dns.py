"""A real DNS server."""

from .host import Host
from .process import Process


class Dns:
    """dnsmasq on the host's loopback. It knows only the given records, with a TTL of 1 s."""

    SETTING = 'dns.servers = ["127.0.0.1:5353"]\n'

    def __init__(self, host: Host, *records: str) -> None:
        self.host = host
        self.process: Process | None = None
        self.serve(*records)

    def serve(self, *records: str, authoritative: bool = True) -> None:
        """Unless it is authoritative, it refuses every other question."""
        self.stop()
        self.process = self.host.start(
            "dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
            "--listen-address=127.0.0.1", "--bind-interfaces", "--port=5353", "--local-ttl=1",
            *(["--local=/example/"] if authoritative else []), *(f"--{each}" for each in records))
        self.host.wait_for_port(5353, self.process)

    def stop(self) -> None:
        if self.process:
            self.process.kill()
