"""Digest authentication (RFC 2617) for a `Phone`."""

import hashlib
import re
import time
from collections.abc import Callable
from typing import Any

from . import messages
from .phone import Phone
from .polling import PATIENCE

_T1 = 0.5


def _md5(*parts: str) -> str:
    return hashlib.md5(":".join(parts).encode()).hexdigest()


def credentials(request: bytes, challenge: bytes, user: str, password: str) -> dict[str, str]:
    """The header with which the request answers this 401 or 407."""
    proxy = messages.status_of(challenge) == 407
    asked = dict(re.findall(r'(\w+)="(.*?)"', messages.header(
        challenge, "Proxy-Authenticate" if proxy else "WWW-Authenticate")))
    method, uri = request.decode().split()[:2]
    response = _md5(_md5(user, asked["realm"], password), asked["nonce"], _md5(method, uri))
    return {"Proxy-Authorization" if proxy else "Authorization":
            f'Digest username="{user}", realm="{asked["realm"]}", nonce="{asked["nonce"]}", '
            f'uri="{uri}", response="{response}"'}


def exchange(phone: Phone, request: bytes, seconds: float = PATIENCE) -> bytes | None:
    """The final answer, or None if none comes in time. Over UDP the request is retransmitted."""
    deadline = time.monotonic() + seconds
    phone.send(request)
    while (left := deadline - time.monotonic()) > 0:
        answer = phone.receive(min(left, _T1))
        if answer is None:
            if phone.transport == "udp" and left > _T1:
                phone.send(request)
        elif messages.status_of(answer) >= 200 and all(
                messages.header(answer, name) == messages.header(request, name)
                for name in ("Call-ID", "CSeq")):
            return answer
    return None


def authenticate(phone: Phone, password: str, method: str = "REGISTER", *,
                 seconds: float = PATIENCE, rewrite: Callable[[bytes], bytes] = bytes,
                 **parts: Any) -> int | None:
    """Takes up one challenge, and returns the last status. `rewrite` changes the second request."""
    first = phone.request(method, **parts)
    answer = exchange(phone, first, seconds)
    if answer and messages.status_of(answer) in (401, 407):
        user = parts.get("device", phone.device).partition("@")[0]
        parts |= {"call_id": messages.header(first, "Call-ID"), "cseq": 2,
                  "headers": credentials(first, answer, user, password)}
        answer = exchange(phone, rewrite(phone.request(method, **parts)), seconds)
    return messages.status_of(answer) if answer else None
