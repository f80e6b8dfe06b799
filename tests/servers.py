"""Real server processes for tests, all on loopback."""

import contextlib
import http.client
import os
import socket
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import psutil

SECRET = "dummy-secret-for-tests"
PROGRAMS = Path(sys.executable).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def s3_environment(port):
    return {
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "NO_PROXY": "127.0.0.1",
    }


@contextlib.contextmanager
def process(command, environment=(), **options):
    """Runs one of this environment's programs, and ends it and its children afterwards."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    program, *arguments = map(str, command)
    with subprocess.Popen(
        [PROGRAMS / program, *arguments], env=inherited | dict(environment), **options
    ) as started:
        try:
            yield started
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for child in (
                    psutil.Process(started.pid).children(True) if started.poll() is None else ()
                ):
                    child.kill()
            started.kill()


@contextlib.contextmanager
def s3_server():
    """Yields its port. Listings come in small pages, so that every one of ours is paged."""
    port = free_port()
    command = ["moto_server", "--host", "127.0.0.1", "--port", port]
    with process(command, {"MOTO_S3_DEFAULT_MAX_KEYS": "7"}):
        wait_for(lambda: is_listening(port))
        yield port


def request(port, method, path, body=b"", headers=()):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    with contextlib.closing(connection):
        connection.request(method, path, body, dict(headers))
        answer = connection.getresponse()
        return answer.status, answer.getheaders(), answer.read()


@contextlib.contextmanager
def relay(port, interfere):
    """A port that passes requests on, unless ``interfere(method, path)`` gives a status instead."""

    class Relay(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if status := interfere(self.command, self.path):
                headers, answer = (
                    [],
                    f"<Error><Message>signed with {SECRET}</Message></Error>".encode(),
                )
            else:
                status, headers, answer = request(port, self.command, self.path, body, self.headers)
            with contextlib.suppress(OSError):
                self.send_response_only(status)
                for name, value in (dict(headers) | {"Content-Length": len(answer)}).items():
                    self.send_header(name, value)
                self.send_header("Connection", "close")
                self.end_headers()
                self.wfile.write(answer)

        do_GET = do_PUT = do_POST = do_DELETE = relay

    ThreadingHTTPServer.request_queue_size = 128
    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
