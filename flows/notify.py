"""Tell people of a run that went wrong, through Prefect's notification blocks.

An address often holds a token or a password. It is kept in a Secret block, and never shown or made a parameter.
"""

import logging
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from apprise import Apprise
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.blocks.notifications import AppriseNotificationBlock, CustomWebhookNotificationBlock
from prefect.blocks.system import Secret
from prefect.client.orchestration import get_client
from prefect.exceptions import ObjectNotFound
from pydantic import SecretStr

from cocogrid.core.errors import InputError

_BLOCK = re.compile(r"[a-z0-9-]+/[a-z0-9-]+")
_RETRY_SECONDS = (2, 10)


def check_targets(targets: Iterable[str]) -> None:
    """Refuse, before any server starts, what is neither a block's name nor an address."""
    for target in targets:
        if not _BLOCK.fullmatch(target):
            channel_to(target)


def save_targets(schedule: str, targets: Sequence[str]) -> list[str]:
    """The names of blocks that stand for these targets."""
    names = [target for target in targets if _BLOCK.fullmatch(target)]
    own = re.sub(r"[^a-z0-9]+", "-", f"cocogrid-notify-{schedule}".lower())
    if addresses := [target for target in targets if target not in names]:
        Secret.model_validate({"value": " ".join(addresses)}).save(own, overwrite=True)
        return [*names, f"secret/{own}"]
    with suppress(ObjectNotFound), get_client(sync_client=True) as client:
        client.delete_block_document(client.read_block_document_by_name(own, "secret", include_secrets=False).id)
    return names


def load_channels(name: str) -> list[NotificationBlock]:
    """A notification block, or one for each address in a Secret."""
    try:
        block = Block.load(name)
    except (ValueError, KeyError):
        raise InputError(f"Prefect has no block {name}; `prefect block ls` lists those that it has") from None
    if isinstance(block, Secret):
        return [channel_to(address) for address in str(block.get()).split()]
    if not isinstance(block, NotificationBlock):
        raise InputError(f"the block {name} can notify nobody; give a notification block, or a Secret with an address")
    return [block]


def send(channels: Iterable[NotificationBlock], subject: str, body: str, complain: Callable[[str], None]) -> None:
    for channel in channels:
        for delay in (*_RETRY_SECONDS, None):
            try:
                with _unlogged(), channel.raise_on_failure():
                    channel.notify(body, subject)  # type: ignore[unused-coroutine]  # it is one only in async code
                break
            except Exception as error:
                if delay is None:  # the error's text may hold the address
                    complain(f"a notification could not be sent ({type(error).__name__}); check its address")
                time.sleep(delay or 0)


def channel_to(address: str) -> NotificationBlock:
    with _unlogged(), suppress(ValueError):
        if address.split() == [address]:
            if Apprise.instantiate(address):  # mail, chat and so on, and the webhooks of services that it knows
                if address.startswith("mailto"):  # as HTML, a message would lose what follows a limit's `<`
                    address += f"{'&' if '?' in address else '?'}format=text"
                return AppriseNotificationBlock(url=SecretStr(address))
            if (parts := urlsplit(address)).scheme in ("http", "https") and parts.hostname:
                message = {"subject": "{{subject}}", "body": "{{body}}", "text": "{{subject}}\n{{body}}"}
                return CustomWebhookNotificationBlock.model_validate(
                    {"name": "cocogrid", "url": "{{address}}", "secrets": {"address": address}, "json_data": message}
                )
    raise InputError(
        "--notify takes a webhook's https:// address, an Apprise address like mailtos://user:password@example.com, "
        "or a Prefect block like slack-webhook/risk"
    )


@contextmanager
def _unlogged() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in ("apprise", "httpx", "urllib3.connectionpool")]
    before = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled
