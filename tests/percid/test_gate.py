import http.client
import socket
import threading
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

import pytest

from percid.web.gate import Gate, hidden_address

MUTATION = "/graphql?query=mutation%7BlaunchRun%7D"


@pytest.fixture(scope="module")
def ask():
    """Sends a request through a gate to a server that echoes it. Gives the status, and whether it arrived."""
    seen = []

    class Echo(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            seen.append(self.path)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_POST

    def send(method, target, headers):
        seen.clear()
        connection, body = http.client.HTTPConnection("127.0.0.1", port, timeout=20), b"fish" * 100_000
        connection.request(method, target, body, {key: text.format(port) for key, text in headers.items()})
        with connection.getresponse() as reply:
            assert (reply.read() == body) == bool(seen)
            return reply.status, bool(seen)

    with (
        ThreadingTCPServer(hidden_address(), Echo) as echo,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        port = listener.getsockname()[1]
        threading.Thread(target=echo.serve_forever, daemon=True).start()
        with Gate(listener, "127.0.0.1", echo.server_address).opened():
            yield send
        echo.shutdown()


@pytest.mark.parametrize(
    ("method", "target", "headers"),
    [
        ("POST", "/graphql", {}),
        ("POST", "/graphql", {"Host": "localhost:{}", "Origin": "http://localhost:{}"}),
        ("GET", "/graphql?query=%7Bversion%7D", {}),
        ("GET", "/runs", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}),
    ],
)
def test_programs_dagsters_own_pages_and_links_get_through(ask, method, target, headers):
    assert ask(method, target, headers) == (200, True)


@pytest.mark.parametrize(
    ("method", "target", "headers"),
    [
        ("POST", "/graphql", {"Host": "other.example:{}", "Origin": "http://other.example:{}"}),
        ("GET", "/", {"Host": "localhost.other.example"}),
        ("POST", "/graphql", {"Origin": "http://other.example"}),
        ("POST", "/graphql", {"Origin": "http://127.0.0.1:1"}),
        ("POST", "/report_asset_materialization/x", {"Origin": "null"}),
        ("GET", "/graphql", {"Origin": "http://other.example", "Upgrade": "websocket"}),
        ("GET", "/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}),
        ("GET", MUTATION, {}),
        ("GET", MUTATION.replace("g", "%67").replace("m", "%6d"), {}),
    ],
)
def test_another_sites_requests_never_reach_dagster(ask, method, target, headers):
    assert ask(method, target, headers) == (403, False)
