"""A program that runs in the background, with its output in a file."""

import os
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .polling import PATIENCE, wait_for

Word = str | int | float | Path


def command_line(words: Sequence[Word]) -> list[str]:
    """Has the kernel kill the program when the thread that starts it ends."""
    return ["setpriv", "--pdeathsig", "KILL", *map(str, words)]


class Process:
    def __init__(self, words: Sequence[Word], log_file: Path, env: Mapping[str, str]) -> None:
        self.log_file = log_file
        # Not a session of its own: Linux may share the processor by session, whatever `nice` says.
        with log_file.open("wb") as log:
            self._child = subprocess.Popen(
                command_line(words), stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                cwd=log_file.parent, env={**os.environ, **env}, process_group=0)
        self.pid = self._child.pid

    @property
    def log(self) -> str:
        """Standard output and standard error so far."""
        return self.log_file.read_text(errors="replace")

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    def wait_for_log(self, text: str) -> None:
        wait_for(lambda: text in self.log, f"{text!r} in {self.log_file.name}")

    def expect_running(self) -> None:
        if not self.running:
            raise RuntimeError(f"{self.log_file.stem} ended with {self.wait()}:\n{self.log}")

    def signal(self, number: int) -> None:
        self._child.send_signal(number)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The program and its children do nothing during the block."""
        os.killpg(self.pid, signal.SIGSTOP)
        try:
            os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            yield
        finally:
            os.killpg(self.pid, signal.SIGCONT)

    def wait(self, seconds: float = PATIENCE) -> int:
        """Returns the exit status, or minus the number of the fatal signal."""
        return self._child.wait(seconds)

    def stop(self) -> int:
        self.signal(signal.SIGTERM)
        self.signal(signal.SIGCONT)
        return self.wait()

    def kill(self) -> None:
        """Ends the program and its children at once."""
        if self.running:
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
        self.wait()

    def peak_memory(self) -> int:
        """The most bytes that were ever resident."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024

    def cpu_seconds(self) -> float:
        """Time on a processor, user and system, of every live thread and descendant."""
        return _cpu_nanoseconds(self.pid) / 1e9


def _cpu_nanoseconds(pid: int) -> int:
    total = 0
    for task in Path(f"/proc/{pid}/task").iterdir():
        total += int((task / "schedstat").read_text().split()[0])
        children = (task / "children").read_text().split()
        total += sum(_cpu_nanoseconds(int(child)) for child in children)
    return total
