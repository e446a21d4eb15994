"""A running daemon follows its files however they are saved. tools/bench measures how soon."""

import signal
import time

import pytest

from rig import FORGED, LARGE_RING, Daemon, Phone, flood, messages, wait_for


def invites(limit):
    return f"[device.per_minute]\ninvites = {limit}\n"


def save_in_place(path, content):
    path.write_bytes(content)


def save_by_rename(path, content):
    draft = path.with_name(f"{path.name}.tmp")
    draft.write_bytes(content)
    draft.rename(path)


def save_as_vim_does(path, content):
    path.with_name(f".{path.name}.swp").write_bytes(b"b0VIM\0\0")
    path.rename(path.with_name(f"{path.name}~"))
    path.write_bytes(content)


def reloads(daemon):
    return daemon.status()["config"]["reloads"]


def limit_met_by(daemon, phone):
    phone.send("INVITE", times=20)
    return daemon.wait_for_block(address=phone.address)["allowed"]


def wait_for_a_later_save(daemon):
    """Once another file's save is in force, the daemon has looked at all that came before it."""
    count = daemon.status()["config"]["accounts"] + 1
    daemon.write(f"accounts/a{count}.toml", f'realms = ["a{count}.example"]')
    wait_for(lambda: daemon.status()["config"]["accounts"] == count, "the account to load")


@pytest.mark.parametrize("save, encoding", [
    (save_in_place, "utf-8-sig"), (save_by_rename, "utf-16"), (save_as_vim_does, "latin-1")])
def test_a_save_takes_effect_by_itself(node, sbc, save, encoding):
    daemon = Daemon(node, invites(1000))

    began = time.monotonic()
    save(daemon.limits_dir / "system.toml", f"# Müller\r\n{invites(3)}".encode(encoding))
    stalled = time.monotonic() - began >= 0.3  # then it is rightly taken for two saves
    wait_for(lambda: reloads(daemon), "the save to take effect")
    if stalled:
        wait_for_a_later_save(daemon)

    assert limit_met_by(daemon, Phone(node, "198.51.100.7", 5070)) == 3
    config = daemon.status()["config"]
    assert stalled or (config["reloads"], config["reload_failures"]) == (1, 0)


@pytest.mark.threads
def test_a_half_written_file_never_takes_effect(node, sbc):
    daemon = Daemon(node, invites(7))

    with (daemon.limits_dir / "system.toml").open("w", buffering=1) as file:
        file.write("[device.per_minute]\ninvites = 1")
        file.flush()
        wait_for_a_later_save(daemon)
        daemon.command("reload")
        assert limit_met_by(daemon, Phone(node, "198.51.100.7", 5070)) == 7
        before = reloads(daemon)
        file.write("2\n")

    wait_for(lambda: reloads(daemon) > before, "the whole file to take effect")
    assert limit_met_by(daemon, Phone(node, "198.51.100.8", 5070, "1002@acme.example")) == 12


def test_an_invalid_save_is_told_and_changes_nothing_until_it_is_mended(node, sbc):
    daemon = Daemon(node, invites(7))

    daemon.write("system.toml", invites("1,000"))
    daemon.wait_for_log('system.toml:2: invites: "1,000" is ambiguous')
    daemon.process.signal(signal.SIGHUP)
    wait_for(lambda: daemon.status()["config"]["reload_failures"] == 2, "SIGHUP to be refused")
    assert limit_met_by(daemon, Phone(node, "198.51.100.7", 5070)) == 7

    daemon.write("system.toml", invites(1000))
    wait_for(lambda: not daemon.status()["config"]["errors"], "the mended file to load")


def test_sighup_and_reload_keep_counters_and_blocks(node, sbc):
    daemon = Daemon(node, invites(4))
    flooder = Phone(node, "198.51.100.7", 5070)
    flooder.send_until_dropped(sbc, "INVITE")
    caller = Phone(node, "198.51.100.8", 5070, "1002@acme.example")
    caller.send("INVITE", times=2)

    daemon.process.signal(signal.SIGHUP)
    wait_for(lambda: reloads(daemon), "the reload")
    caller.send("INVITE", times=2)
    daemon.write("accounts/acme.toml", 'realms = ["acme.example"]')
    daemon.command("reload")
    assert daemon.blocks(address=caller.address) == []
    caller.send("INVITE")

    assert daemon.wait_for_block(address=caller.address)["allowed"] == 4
    assert not flooder.reaches(sbc, "INVITE")


def test_saved_settings_apply_or_ask_for_a_restart(node, sbc):
    daemon = Daemon(node, invites(1))
    carrier = Phone(node, "198.51.100.7", 5070)
    carrier.send_until_dropped(sbc, "INVITE")

    daemon.write_settings(f'trusted = ["{carrier.address}"]\n'
                          '[capture]\nports = [5060, 5080]\nbuffer_size = "8 MiB"')

    wait_for(lambda: reloads(daemon), "the settings to take effect")
    wait_for(lambda: carrier.reaches(sbc, "INVITE"), "the kernel to let the carrier in")
    assert daemon.status()["config"]["restart_needed"] == ["capture.buffer_size"]
    on_the_new_port = Phone(node, "198.51.100.8", 5070, "1002@acme.example", sbc_port=5080)
    wait_for(lambda: on_the_new_port.send("INVITE") or daemon.blocks(address="198.51.100.8"),
             "the new port to be watched")


def test_many_accounts_reload_under_traffic_with_no_packet_lost(node):
    devices = "".join(f"[devices.{1000 + n}]\n" for n in range(10))
    daemon = Daemon(node, invites(1000), settings=LARGE_RING, documents={
        f"accounts/t{n}.toml": f'realms = ["t{n:03}.example"]\n{devices}' for n in range(1000)})
    traffic = flood(node, messages.request("INVITE", "100#@t###.example"), FORGED, 5060, rate=1000)
    wait_for(lambda: daemon.status()["seen"]["invite"], "the traffic to begin")

    for limit in (1001, 1002, 1003):
        daemon.write("system.toml", invites(limit))  # which every device inherits
        daemon.command("reload")
    sent = traffic.stop()

    wait_for(lambda: daemon.status()["seen"]["invite"] == sent, f"all {sent} to be counted")
    assert daemon.status()["config"]["devices"] == 10_000
    assert daemon.status()["capture"]["drops"] == 0
