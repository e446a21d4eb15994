"""Devices that are added to one account through the nodes of a cluster."""

import json
import tomllib

from rig import wait_for


def add_device(member, device):
    member.ask("PUT", f"/v2/accounts/acme/devices/{device}", {"data": {}})


def devices(member):
    listed = json.loads(member.ask("GET", "/v2/accounts/acme/devices?paginate=false"))
    return {device["id"] for device in listed["data"]}


def copies(member):
    return [path.read_text() for path in sorted(member.state_dir.glob("cluster/replaced/*/*"))]


class Writes:
    """While Redis answers in time, every write gets its turn and stays in force.

    Otherwise a write may be refused, or be made alone and lose to another. It is then in a copy.
    """

    def __init__(self, cluster):
        self.cluster = cluster
        self.acknowledged = set()

    def redis_was_late(self):
        return any("no answer in time" in member.log for member in self.cluster.members)

    def add(self, member, device):
        try:
            add_device(member, device)
        except RuntimeError:
            if not self.redis_was_late():
                raise
        else:
            self.acknowledged.add(device)

    def wait_until_none_is_lost(self):
        def none_is_lost():
            first, *others = map(devices, self.cluster.members)
            replaced = {device for member in self.cluster.members for text in copies(member)
                        for device in tomllib.loads(text).get("devices", {})
                        } if self.redis_was_late() else set()
            return all(each == first for each in others) and first | replaced == self.acknowledged

        wait_for(none_is_lost, "every node to have every write")
