"""A network namespace, and sockets and programs inside it."""

import ctypes
import os
import socket
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .polling import PATIENCE, wait_for
from .process import Process, Word, command_line

_CLONE_NEWUSER = 0x10000000
_CLONE_NEWNET = 0x40000000
_OWN_NAMESPACE = "/proc/thread-self/ns/net"


def _libc(function: str, *arguments: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments) != 0:
        number = ctypes.get_errno()
        raise OSError(number, f"{function}: {os.strerror(number)}")


def isolate() -> None:
    """Takes this process off the machine's network. Call it first, before any thread starts.

    Without root, the process becomes root of a user namespace, which may make more namespaces.
    """
    user, group = os.geteuid(), os.getegid()
    try:
        if user != 0:
            # Else pytest would take root's temporary folder.
            os.environ.setdefault("LOGNAME", f"user{user}")
            _libc("unshare", _CLONE_NEWUSER)
            Path("/proc/self/setgroups").write_text("deny")
            Path("/proc/self/uid_map").write_text(f"0 {user} 1")
            Path("/proc/self/gid_map").write_text(f"0 {group} 1")
        _libc("unshare", _CLONE_NEWNET)
    except OSError as error:
        raise SystemExit(f"cannot make a network namespace ({error.strerror}): "
                         "run as root, or allow user namespaces") from error
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)


def may_load_xdp() -> bool:
    """The root of a user namespace may not."""
    return Path("/proc/self/uid_map").read_text().split() == ["0", "0", "4294967295"]


def family_of(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


class Host:
    """`cleanup` ends all that is made here, last first."""

    xdp = False  # whether its daemons put XDP on eth0

    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        self.folder = folder
        self.cleanup = cleanup
        folder.mkdir()
        with _coming_back():
            _libc("unshare", _CLONE_NEWNET)
            self._namespace = os.open(_OWN_NAMESPACE, os.O_RDONLY)
        cleanup.callback(os.close, self._namespace)
        self.namespace_path = f"/proc/{os.getpid()}/fd/{self._namespace}"
        self.sysctl("ipv6/conf/default/accept_dad", 0)
        self.sysctl("ipv4/conf/all/rp_filter", 0)
        self.sysctl("ipv4/conf/default/rp_filter", 0)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and programs that this thread makes in the block belong to this host for good."""
        with _coming_back():
            _libc("setns", self._namespace, _CLONE_NEWNET)
            yield

    def run(self, *words: Word, stdin: str = "", check: bool = True,
            env: Mapping[str, str] | None = None,
            seconds: float = 2 * PATIENCE) -> subprocess.CompletedProcess[str]:
        with self.entered():
            done = subprocess.run(
                command_line(words), input=stdin, capture_output=True, text=True, errors="replace",
                cwd=self.folder, env={**os.environ, **(env or {})}, timeout=seconds)
        if check and done.returncode != 0:
            raise RuntimeError(f"{' '.join(map(str, words))} ended with {done.returncode}:\n"
                               f"{done.stdout}{done.stderr}")
        return done

    def start(self, *words: Word, name: str = "", env: Mapping[str, str] | None = None) -> Process:
        log_file = self.new_file(f"{name or Path(str(words[0])).name}.log")
        with self.entered():
            process = Process(words, log_file, env or {})
        self.cleanup.callback(process.kill)
        return process

    def new_file(self, name: str, content: str | bytes = b"") -> Path:
        """A file in this host's folder, numbered so that a name can be used again."""
        path = self.folder / f"{len(os.listdir(self.folder)):02}-{name}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def ip(self, *commands: str) -> None:
        self.run("ip", "-batch", "-", stdin="\n".join(commands))

    def nft(self, script: str) -> str:
        return self.run("nft", "-f", "-", stdin=script).stdout

    def sysctl(self, name: str, value: int) -> None:
        with self.entered():
            Path("/proc/sys/net", name).write_text(str(value))

    def udp(self, address: str, port: int = 0) -> socket.socket:
        return self._bound(socket.SOCK_DGRAM, address, port)

    def tcp(self, address: str, port: int = 0) -> socket.socket:
        """Bound, and yet to connect or listen."""
        return self._bound(socket.SOCK_STREAM, address, port)

    def wait_for_port(self, port: int, server: Process) -> None:
        """Until something listens there, by UDP or TCP."""
        def listens() -> str:
            server.expect_running()
            return self.run("ss", "-Hlntu", f"sport = :{port}").stdout
        wait_for(listens, f"{server.log_file.stem} to listen on port {port}")

    def _bound(self, kind: socket.SocketKind, address: str, port: int) -> socket.socket:
        with self.entered():
            made = self.cleanup.enter_context(socket.socket(family_of(address), kind))
        made.settimeout(PATIENCE)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
        made.bind((address, port))
        return made


@contextmanager
def _coming_back() -> Iterator[None]:
    home = os.open(_OWN_NAMESPACE, os.O_RDONLY)
    try:
        yield
    finally:
        _libc("setns", home, _CLONE_NEWNET)
        os.close(home)
