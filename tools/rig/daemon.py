"""The real daemon, with its files, commands and log."""

import json
import re
import select
import shutil
import socket
import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .host import Host
from .paths import ROOT, SIPSIEVE
from .polling import wait_for
from .process import Process, Word

# Settings for a test whose blocks must outlast it, however slowly it runs.
LONG_BLOCKS = 'block.durations = ["10m", "1h"]\n'
# For one that counts on every packet of a long stream: the default ring bridges only 0.1 s.
LARGE_RING = 'capture.buffer_size = "256 MiB"\n'

# An address is in these without a block, or after its block has ended.
_SETS_OF_NO_BLOCK = re.compile(r"(?s)\tset (verified|conversation|known|proved|retransmitted|asked|"
                               r"tracked|fragmenting)_.*?\n\t}")


class Daemon:
    """Starts `sipsieve run` on a host, and returns once it says that it is ready.

    `settings` is the text of sipsieve.toml, less its paths. `system` is that of
    limits/system.toml; without it, the shipped limits apply. `documents` maps other paths under
    limits/ to their text.
    """

    process: Process

    def __init__(self, host: Host, system: str | None = None, *, settings: str = "",
                 documents: Mapping[str, str] | None = None, start: bool = True) -> None:
        self.host = host
        self.config = host.new_file("sipsieve.toml")
        self.folder = self.config.with_suffix("")
        self.limits_dir = self.folder / "limits"
        self.state_dir = self.folder / "state"
        self.control_socket = self.folder / "control.sock"
        self.state_dir.mkdir(parents=True)
        self.write_settings(settings)
        if system is None:
            shutil.copytree(ROOT / "conf/limits", self.limits_dir)
        else:
            self.write("system.toml", system)
        for name, text in (documents or {}).items():
            self.write(name, text)
        self._meant_to_run = False
        if start:
            self.start()

    def write_settings(self, settings: str) -> None:
        self.config.write_text(f'limits_dir = "{self.limits_dir}"\n'
                               f'state_dir = "{self.state_dir}"\n'
                               f'control_socket = "{self.control_socket}"\n{settings}\n'
                               + ('[kernel]\nxdp = ["eth0"]\n' if self.host.xdp else ""))

    def write(self, name: str, content: str | bytes) -> Path:
        """Saves a document under limits/."""
        path = self.limits_dir / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def start(self, *flags: str, env: Mapping[str, str] | None = None,
              under: tuple[Word, ...] = ()) -> None:
        """`under` is a command that runs the daemon in its own place, such as setpriv."""
        if self.host.xdp and not under:
            # The kernel's verifier is stricter with these than with root, and adds barriers.
            under = ("setpriv", "--bounding-set=-all,+net_raw,+net_admin,+bpf")
        path = self.folder / "notify.sock"
        path.unlink(missing_ok=True)
        self._notify = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.host.cleanup.enter_context(self._notify).bind(str(path))
        self._notified: list[str] = []
        self.process = self.host.start(*under, SIPSIEVE, "run", "-c", self.config, *flags,
                                       name="sipsieve",
                                       env={"NOTIFY_SOCKET": str(path), **(env or {})})

        def ready() -> bool:
            self.process.expect_running()
            return "READY=1" in self.notifications()
        wait_for(ready, "the daemon to be ready", every=0.01)
        self._meant_to_run = True
        self.host.cleanup.callback(self._expect_no_crash)

    def stop(self) -> None:
        """Ends it as a service manager would, and expects a clean exit."""
        self._meant_to_run = False
        if (status := self.process.stop()) != 0:
            raise RuntimeError(f"the daemon ended with {status}:\n{self.log}")

    def kill(self) -> None:
        self._meant_to_run = False
        self.process.kill()

    def notifications(self) -> list[str]:
        """The lines it has sent to the service manager since it started."""
        while select.select([self._notify], [], [], 0)[0]:
            self._notified += self._notify.recv(4096).decode().splitlines()
        return self._notified

    @property
    def log(self) -> str:
        return self.process.log

    def wait_for_log(self, text: str) -> None:
        self.process.wait_for_log(text)

    def command(self, *words: Word, check: bool = True,
                stdin: str = "") -> subprocess.CompletedProcess[str]:
        return self.host.run(SIPSIEVE, *words, "-c", self.config, check=check, stdin=stdin)

    def json(self, *words: Word) -> Any:
        return json.loads(self.command(*words, "--json").stdout)

    def status(self) -> Any:
        return self.json("status")

    def blocks(self, **fields: object) -> list[dict[str, Any]]:
        """Those of `blocked --json` that have these fields."""
        return [block for block in self.json("blocked")["blocks"]
                if fields.items() <= block.items()]

    def wait_for_block(self, **fields: object) -> dict[str, Any]:
        return wait_for(lambda: self.blocks(**fields), f"a block with {fields}")[0]

    def blocks_so_far(self) -> list[dict[str, Any]]:
        """Every block and hold in the history, for those that may end before a test looks."""
        lines = self.command("events", "--json", "--type", "block").stdout.splitlines()
        return [json.loads(line) for line in lines]

    def wait_for_verified(self, count: int) -> None:
        wait_for(lambda: int(self.status()["verified"]) == count, f"{count} verified endpoints")

    def table(self) -> str:
        """The kernel's side, as nft lists it."""
        return self.host.nft("list table inet sipsieve")

    def wait_for_kernel(self, address: str, port: int | None = None, *, holds: bool = True) -> None:
        """Until the kernel blocks the address or UDP endpoint, or no longer does.

        The kernel follows `blocked` and `status` by a moment, and a probe would add to the counts.
        """
        _wait_for_element(lambda: _SETS_OF_NO_BLOCK.sub("", self.table()), address, port, holds)

    def wait_for_verified_in_kernel(self, address: str, port: int, *, holds: bool = True) -> None:
        listing = f"list set inet sipsieve verified_v{6 if ':' in address else 4}"
        _wait_for_element(lambda: self.host.nft(listing), address, port, holds)

    def _expect_no_crash(self) -> None:
        if self._meant_to_run:
            self.stop()


def _wait_for_element(listing: Callable[[], str], address: str, port: int | None,
                      holds: bool) -> None:
    element = address if port is None else f"{address} . udp . {port}"
    whole = re.compile(rf"\s{re.escape(element)}[\s,]")
    wait_for(lambda: bool(whole.search(listing())) == holds,
             f"the kernel to {'hold' if holds else 'forget'} {element}")
