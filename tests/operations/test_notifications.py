import logging

import pytest

from cocogrid.flows import notify
from tests.operations.webhook import TOKEN, webhook


@pytest.mark.parametrize(("scheme", "key"), [("http", "body"), ("json", "message")])
@pytest.mark.parametrize("status", [200, 500])
def test_a_message_arrives_as_written_and_the_address_is_never_shown(scheme, key, status, caplog, monkeypatch):
    monkeypatch.setattr(notify, "_RETRY_SECONDS", (0,))
    caplog.set_level(logging.DEBUG)
    complaints, body = [], 'bank "{{address}}" failed'
    with webhook(status) as (address, messages):
        notify.send([notify.channel_to(address.replace("http", scheme))], "subject", body, complaints.append)
    assert [message[key] for message in messages] == [body] * (1 if status == 200 else 2)
    assert len(complaints) == (status != 200)
    assert TOKEN not in f"{messages} {complaints} {caplog.text}"
