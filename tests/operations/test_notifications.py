import email
import logging
import socketserver
import threading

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


def test_mail_is_plain_text_so_that_a_limit_arrives_whole():
    letters, body = [], "price<price_high and price>price_low is breached"

    class MailServer(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 \r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 \r\n")
                    letters.append(email.message_from_bytes(b"".join(iter(self.rfile.readline, b".\r\n"))))
                self.wfile.write(b"250 \r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), MailServer) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        address = f"mailto://127.0.0.1:{server.server_address[1]}?smtp=127.0.0.1&from=a@example.com&to=b@example.com"
        notify.send([notify.channel_to(address)], "subject", body, pytest.fail)
    [letter] = letters
    assert (letter.get_content_type(), letter.get_payload(decode=True).decode().strip()) == ("text/plain", body)
