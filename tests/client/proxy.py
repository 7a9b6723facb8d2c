"""A proxy in front of the real service that spoils the replies it is told to."""

import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import httpx

BUSY = b'{"code": "queue_full", "detail": "The queue is full."}'


@contextmanager
def proxy(url, *faults):
    """Each request takes the next fault: None, "busy", "lose" the reply, or "cut" it in the middle."""
    faults, seen = list(faults), []

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            seen.append(SimpleNamespace(path=self.path, headers=self.headers, time=time.monotonic()))
            fault = faults.pop(0) if faults else None
            if fault == "busy":
                reply = httpx.Response(429, headers={"Retry-After": "1"}, content=BUSY)
            else:
                reply = http.request(self.command, self.path, content=body, headers=dict(self.headers))
            if fault == "lose":
                return
            self.send_response(reply.status_code)
            self.send_header("Content-Length", str(len(reply.content)))
            for name in {"content-type", "retry-after"} & set(reply.headers):
                self.send_header(name, reply.headers[name])
            self.end_headers()
            self.wfile.write(reply.content[: len(reply.content) // 2] if fault == "cut" else reply.content)

        do_GET = do_POST = relay

        def log_message(self, *_):
            pass

    with (
        httpx.Client(base_url=url, timeout=180, trust_env=False) as http,
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
    ):
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", seen=seen)
        finally:
            server.shutdown()
