"""Phones that register as real ones do: they retransmit, and take up a challenge."""

import re
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from . import messages
from .phone import Phone
from .polling import PATIENCE

_FIRST_INTERVAL = 0.5
_LONGEST_INTERVAL = 4.0


def transact(phone: Phone, request: bytes, deadline: float) -> bytes | None:
    """Sends a request on RFC 3261's schedule. Returns its final answer, or None at `deadline`."""
    interval = _FIRST_INTERVAL if phone.transport == "udp" else deadline
    while (now := time.monotonic()) < deadline:
        phone.send(request)
        again = min(now + interval, deadline)
        while answer := phone.receive(again - time.monotonic()):
            if (messages.status_of(answer) >= 200
                    and messages.header(answer, "CSeq") == messages.header(request, "CSeq")):
                return answer
        interval = min(2 * interval, _LONGEST_INTERVAL)
    return None


def log_in(phone: Phone, seconds: float = PATIENCE) -> int | None:
    """The status of the last answer to its REGISTER, or None if that did not come in time."""
    began = time.monotonic()
    first = phone.request("REGISTER")
    answer = transact(phone, first, began + seconds)
    if answer and (nonce := re.search(r'nonce="[^"]*"',
                                      messages.header(answer, "WWW-Authenticate"))):
        user, _, realm = phone.device.partition("@")
        credentials = f'Digest username="{user}", realm="{realm}", {nonce[0]}, response="9c1e"'
        second = phone.request("REGISTER", call_id=messages.header(first, "Call-ID"), cseq=2,
                               headers={"Authorization": credentials})
        answer = transact(phone, second, began + seconds)
    return messages.status_of(answer) if answer else None


def register(phone: Phone, seconds: float = PATIENCE) -> float | None:
    """How long the phone took to register, or None if it did not in time."""
    began = time.monotonic()
    return time.monotonic() - began if log_in(phone, seconds) == 200 else None


def register_all(phones: Sequence[Phone], seconds: float = PATIENCE) -> list[float | None]:
    """All at once."""
    with ThreadPoolExecutor(len(phones)) as pool:
        return list(pool.map(lambda phone: register(phone, seconds), phones))
