"""Posting a message to an address that may be slow, moved or dead, and that may hold a secret."""

import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from http import HTTPStatus
from urllib.parse import urljoin, urlsplit

import requests

from harm_pipeline.messages.errors import HarmError

WEBHOOK = "HARM_FAILURE_WEBHOOK"
_SECONDS_TO_ANSWER = 10
_PAUSES = (0, 2, 5)
"""Before each attempt. Dagster does not offer a failure to its sensor a second time."""
_MOST_REDIRECTS = 5
_SENDERS = ThreadPoolExecutor(max_workers=4, thread_name_prefix="webhook")


def _check(address: str) -> None:
    if not address.startswith(("https://", "http://")):
        raise HarmError(f"{WEBHOOK} must start with https:// or http://.")


def _status(address: str, message: dict[str, str]) -> int:
    """Clients drop the body after a 301 or 302, so redirects are followed here. Credentials go only to their own host."""
    first = urlsplit(address)
    credentials = requests.utils.get_auth_from_url(address)
    for _ in range(_MOST_REDIRECTS):
        present = urlsplit(address)
        if first.scheme == "https" != present.scheme:
            raise HarmError(f"The address in {WEBHOOK} redirects to one that is not encrypted.")
        auth = credentials if any(credentials) and present.hostname == first.hostname else None
        answer = requests.post(
            address, json=message, auth=auth, timeout=_SECONDS_TO_ANSWER, allow_redirects=False, stream=True
        )
        answer.close()
        if not answer.is_redirect or answer.status_code == HTTPStatus.SEE_OTHER:
            return answer.status_code
        address = urljoin(address, answer.headers["Location"])
    raise HarmError(f"The address in {WEBHOOK} redirects again and again.")


def post(address: str, message: dict[str, str]) -> None:
    """Send JSON. It is sent again only if it surely was not taken, and no error repeats the address."""
    _check(address)
    for pause in _PAUSES:
        time.sleep(pause)
        try:
            status = _status(address, message)
        except requests.ReadTimeout:
            raise HarmError(f"The address in {WEBHOOK} got the message, and did not answer in time.") from None
        except (requests.RequestException, ValueError) as error:
            cause = type(error).__name__
            continue
        if status < HTTPStatus.BAD_REQUEST:
            return
        cause = f"status {status}"
        if status < HTTPStatus.INTERNAL_SERVER_ERROR and status != HTTPStatus.TOO_MANY_REQUESTS:
            break
    raise HarmError(f"The address in {WEBHOOK} did not take the message ({cause}).")


def _post_or_say(address: str, message: dict[str, str]) -> None:
    try:
        post(address, message)
    except HarmError as error:
        print(f"{error} It was about the run {message.get('run_id')}.", file=sys.stderr, flush=True)


def post_soon(address: str, message: dict[str, str]) -> Future[None]:
    """Send in the background. A sensor that waited could time out, and would then be offered the same failures again."""
    _check(address)
    return _SENDERS.submit(_post_or_say, address, message)
