"""The Grafana dashboard's queries, in a Prometheus that scrapes a daemon as the manual says."""

import json
import math
import re

from api_support import Api, code_in_docs
from rig import ROOT, Phone, wait_for
from rig.servers import redis, sentinel

DASHBOARD = json.loads((ROOT / "docs/grafana-dashboard.json").read_text())
PANELS = {panel["title"]: panel for panel in DASHBOARD["panels"] if panel["type"] != "row"}
# What Grafana puts in before it asks.
VARIABLES = {"$instance": ".+", "$__rate_interval": "1m", "$__range": "1h"}


class Prometheus:
    def __init__(self, node, token):
        self.node = node
        config = code_in_docs("monitoring.md", "yaml")[0]
        token_file = node.new_file("token", token)
        config = config.replace("/etc/prometheus/sipsieve.token", str(token_file))
        config = config.replace("prometheus-alerts.yml", str(ROOT / "docs/prometheus-alerts.yml"))
        path = node.new_file("prometheus.yml", "global: {scrape_interval: 1s}\n" + config)
        node.start("prometheus", f"--config.file={path}", "--web.listen-address=127.0.0.1:9090",
                   f"--storage.tsdb.path={node.folder / 'tsdb'}").wait_for_log("Server is ready")

    def ask(self, path, parameter):
        answer = json.loads(self.node.run(
            "curl", "-sSG", "--noproxy", "*", "--data-urlencode", parameter,
            f"http://127.0.0.1:9090/api/v1/{path}").stdout)
        assert answer["status"] == "success", (parameter, answer)
        return answer["data"]

    def draw(self, title):
        """The panel's values, by the names in its legend. Each of its queries must find some."""
        values = {}
        for target in PANELS[title]["targets"]:
            query = re.sub(r"\$\w+", lambda name: VARIABLES[name[0]], target["expr"])
            found = self.ask("query", f"query={query}")["result"]
            if not found:
                return {}
            for series in found:
                name = re.sub(r"{{(\w+)}}", lambda label: series["metric"][label[1]],
                              target["legendFormat"])
                assert name not in values, f"{title} has two lines called {name}"
                values[name] = float(series["value"][1])
        return values

    def wait_for_values(self, title):
        """A scrape that comes too late leaves every panel empty until the next."""
        return wait_for(lambda: self.draw(title), f"values in the panel {title}")

    def state(self):
        words = PANELS["State"]["fieldConfig"]["defaults"]["mappings"][0]["options"]
        return [words[f"{value:.0f}"]["text"] for value in self.draw("State").values()]


def test_every_panel_shows_what_the_daemon_does(node, sbc):
    redis(node)
    sentinel(node, "sentinel monitor edge 127.0.0.1 6379 1\n")
    listed = node.new_file("drop.txt", "45.0.0.0/24\n45.0.2.0/24\n")
    settings = (f'[block]\ndurations = ["10m"]\n[lists.drop]\nfile = "{listed}"\n'
                '[cluster]\nredis_url = "redis+sentinel://127.0.0.1/edge"')
    api = Api(node, "[device.per_minute]\ninvites = 2", settings=settings)
    prometheus = Prometheus(node, api.new_token("prometheus", "reader"))
    wait_for(lambda: prometheus.state() == ["Enforcing"], "the first scrape")

    Phone(node, "198.51.100.8", device="1002@acme.example").register()
    Phone(node, "198.51.100.7").send_until_dropped(sbc, "INVITE")
    api.daemon.command("block", "203.0.113.0/24")
    wait_for(lambda: prometheus.draw("Blocks in force") == {"": 2}
             and prometheus.draw("Kernel drops").get("block")
             and prometheus.draw("Messages in").get("invite"), "the blocks in Prometheus")

    drawn = {title: prometheus.wait_for_values(title) for title in PANELS}
    assert all(math.isfinite(value) for values in drawn.values() for value in values.values())
    assert drawn["Verified endpoints"] == {"": 1}
    assert drawn["Blocks by cause"]["manual"] == 1
    assert drawn["List entries"] == {"drop": 2}
    assert set(drawn["Faults"].values()) == {0}
    # On a busy machine, Redis and its Sentinel are slow at times.
    wait_for(lambda: prometheus.draw("Sentinels") == {"listed": 1, "answering": 1, "failovers": 0}
             and set(prometheus.draw("Cluster faults").values()) == {0}, "a cluster without faults")

    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)",
                                 DASHBOARD["templating"]["list"][1]["query"]).groups()
    assert prometheus.ask(f"label/{label}/values", f"match[]={metric}") == ["127.0.0.1:8000"]

    config = api.daemon.config
    config.write_text('mode = "observe"\n' + config.read_text())
    api.daemon.command("reload")
    wait_for(lambda: prometheus.state() == ["Observing"], "the change of mode")
    api.daemon.stop()
    wait_for(lambda: prometheus.state() == ["Down"], "the loss of the daemon")
