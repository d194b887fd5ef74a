"""A loopback port that leads to a test's server until it is closed: an outage that loses no data."""

import select
import socket
import socketserver
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Relay(socketserver.ThreadingTCPServer):
    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), None)
        self.url, self._port, self._is_open = f"http://127.0.0.1:{self.server_address[1]}", urlsplit(url).port, True
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def finish_request(self, near, address):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._port)) as far:
            while self._is_open:
                for source in select.select([near, far], [], [], 0.01)[0]:
                    if not (data := source.recv(65536)):
                        return
                    (far if source is near else near).sendall(data)

    def __exit__(self, *failure):
        self._is_open = False
        self.shutdown()
        self.server_close()
