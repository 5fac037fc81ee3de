"""Servers on loopback that take notifications: HTTP for ntfy, webhooks and heartbeats, and SMTP."""

import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import StreamRequestHandler, ThreadingTCPServer


class _Running:
    daemon_threads = True
    block_on_close = False

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.address, self.closing = f"127.0.0.1:{self.server_address[1]}", threading.Event()
        self.taken = []
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        pass


class _Http(BaseHTTPRequestHandler):
    def do_GET(self):
        server, status = self.server, self.server.status
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.asked += 1
        if status == "trickle":
            # No timeout of a socket ever notices this.
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            while not server.closing.wait(0.2):
                self.wfile.write(b"x")
            return
        if status == 200:
            server.taken.append(json.loads(body or "{}") | {"path": self.path} | dict(self.headers))
        # Services quote the request in their errors.
        answer = json.dumps({"code": status, "error": f"{self.path} {body}"}).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    do_POST = do_GET

    def log_message(self, *_):
        pass


class WebService(_Running, ThreadingHTTPServer):
    """`status` is what it answers, or "trickle" for an answer that never ends."""

    def __init__(self, status=200):
        self.status, self.asked = status, 0
        super().__init__(_Http)

    @property
    def titles(self):
        return [own["title"] for own in self.taken]


class _Smtp(StreamRequestHandler):
    """The least of RFC 5321."""

    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                mail = email.message_from_bytes(content, policy=email.policy.default)
                self.server.taken.append(mail)
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


class MailService(_Running, ThreadingTCPServer):
    def __init__(self):
        super().__init__(_Smtp)
