"""A scripted registrar that knows a right password from a wrong one, and phones that try it."""

import itertools
import re

from rig import messages

_nonces = itertools.count(1)


def registrar(request):
    """Challenges with a new nonce each time, and answers a wrong password with 403."""
    if messages.method_of(request) in ("ACK", "SIP/2.0"):
        return None
    credentials = messages.header(request, "Authorization")
    if not credentials:
        return messages.response(request, "401 Unauthorized", {
            "WWW-Authenticate": f'Digest realm="rig", nonce="n{next(_nonces)}"'})
    return messages.response(request, "200 OK" if '"right"' in credentials else "403 Forbidden")


def log_in(phone, sbc, password="wrong", device=None):
    """Takes up a challenge. Returns the SBC's last answer, or None if a request was dropped."""
    device = device or phone.device
    first = phone.request("REGISTER", device=device)
    if not phone.reaches(sbc, first):
        return None
    nonce = re.search(r'nonce="\w+"', phone.receive().decode())[0]
    user = device.partition("@")[0]
    credentials = f'Digest username="{user}", realm="rig", {nonce}, response="{password}"'
    second = phone.request("REGISTER", device=device, call_id=messages.header(first, "Call-ID"),
                           cseq=2, headers={"Authorization": credentials})
    return messages.status_of(phone.receive()) if phone.reaches(sbc, second) else None


def guess(phone, sbc, users):
    """One wrong password for each user, each of which must reach the SBC."""
    for user in users:
        assert log_in(phone, sbc, device=f"{user}@acme.example") == 403
