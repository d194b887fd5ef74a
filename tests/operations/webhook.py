"""A webhook on loopback that keeps what it is sent."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "hunter2"


@contextmanager
def webhook(status=200):
    """Yields its address, in which there is a secret, and the list of messages."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            if self.path == f"/{TOKEN}":
                messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(status)
            self.end_headers()

        def log_message(self, *words):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{TOKEN}", messages
        server.shutdown()
