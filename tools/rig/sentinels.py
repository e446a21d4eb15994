"""A cluster whose Redis has a replica and three Sentinels, all with passwords."""

from urllib.parse import quote

from .cluster import PASSWORD, REDIS_USER, Cluster
from .network import Network, Node
from .polling import PATIENCE, wait_for
from .process import Word
from .servers import redis, sentinel

SENTINEL_PASSWORD = "c0rrect@horse"
MASTER_NAME = "edge"
# All that a node needs of a Sentinel, as docs/cluster.md has it.
_SENTINEL_RIGHTS = "+sentinel|master +sentinel|get-master-addr-by-name"
_NEVER_MS = 3_600_000


class SentinelCluster(Cluster):
    """`server` has the master and the first Sentinel. Nothing fails over until it is told to."""

    def _start_servers(self, network: Network) -> str:
        self.server, self.replica = network.add_node(), network.add_node()
        self.old_server = self.server
        self.redis = redis(self.server, *REDIS_USER, "--repl-diskless-sync-delay", 0)
        redis(self.replica, *REDIS_USER, "--replicaof", self.server.address, 6379)
        wait_for(lambda: "state=online" in self.redis_cli("info", "replication"), "the replica")

        self.sentinel_hosts = [self.server, network.add_node(), network.add_node()]
        config = (f"sentinel monitor {MASTER_NAME} {self.server.address} 6379 2\n"
                  f"sentinel down-after-milliseconds {MASTER_NAME} {_NEVER_MS}\n"
                  f"sentinel failover-timeout {MASTER_NAME} 3000\n"
                  f"user watcher on >{SENTINEL_PASSWORD} {_SENTINEL_RIGHTS}\n"
                  "user default on >admin ~* &* +@all\nsentinel sentinel-pass admin\n")
        self.sentinels = [sentinel(host, config) for host in self.sentinel_hosts]
        for host in self.sentinel_hosts:
            wait_for(lambda: "num-slaves\n1\nnum-other-sentinels\n2" in self.tell(host, "master")
                     and "master-link-status\nok" in self.tell(host, "replicas"),
                     "the Sentinels to find the replica and one another")
        self.url = (f"redis+sentinel://sieve:{PASSWORD}@"
                    f"{','.join(host.address for host in self.sentinel_hosts)}/{MASTER_NAME}/2"
                    f"?sentinel_user=watcher&sentinel_password={quote(SENTINEL_PASSWORD)}")
        return self.url

    def tell(self, host: Node, command: str, *words: Word) -> str:
        """A SENTINEL command about the master."""
        return host.run("redis-cli", "-p", 26379, "sentinel", command, MASTER_NAME, *words,
                        env={"REDISCLI_AUTH": "admin"}).stdout

    def cut_master_off_from(self, *hosts: Node) -> None:
        addresses = ", ".join(host.address for host in hosts)
        self.server.nft(f"""table inet partition {{
            chain in {{ type filter hook input priority 0; ip saddr {{ {addresses} }} drop; }}
            chain out {{ type filter hook output priority 0; ip daddr {{ {addresses} }} drop; }}
        }}""")

    def let_sentinels_notice(self) -> None:
        """Has the other two give up on a master that they cannot reach, and elect the replica."""
        for host in self.sentinel_hosts[1:]:
            self.tell(host, "set", "down-after-milliseconds", 1500)
        self._wait_for_promotion()

    def fail_over(self) -> None:
        """As an operator does before maintenance. The old master goes on taking writes a while."""
        wait_for(lambda: "OK" in self.tell(self.sentinel_hosts[1], "failover"), "the failover")
        self._wait_for_promotion()

    def _wait_for_promotion(self) -> None:
        # A Sentinel that was kept off the processor does nothing for 30 s.
        wait_for(lambda: any(self.replica.address in self.tell(host, "get-master-addr-by-name")
                             for host in self.sentinel_hosts[1:]),
                 "the Sentinels to promote the replica", seconds=3 * PATIENCE)
        self.server = self.replica
        for member in self.members:
            wait_for(lambda: int(member.cluster()["sentinel"]["failovers"]), "the node to follow")
