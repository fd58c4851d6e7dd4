"""The guard against connections. It is shown only events, so even a broken one contacts nothing."""

import subprocess
import sys

import pytest

EVENTS = {
    "connect": "sys.audit('socket.connect', None, ('192.0.2.1', 443))",
    "look up": "sys.audit('socket.getaddrinfo', 'vendor.invalid', 443, 0, 0, 0)",
    "curl": "import curl_cffi; curl_cffi.Curl().setopt(curl_cffi.CurlOpt.URL, b'https://vendor.invalid/')",
}


@pytest.mark.parametrize("event", EVENTS.values(), ids=EVENTS)
def test_an_attempt_is_refused_and_recorded_here_and_in_a_child(event, beyond_loopback):
    with pytest.raises(PermissionError, match="may not contact"):
        exec(event, {"sys": sys})
    child = subprocess.run([sys.executable, "-c", f"import sys; {event}"], capture_output=True, text=True)
    assert "may not contact" in child.stderr
    assert len(beyond_loopback.read_text().split()) == 2
    beyond_loopback.write_text("")


def test_loopback_is_allowed(beyond_loopback):
    for host in ("127.0.0.1", "::1", "localhost", "0.0.0.0", None):
        sys.audit("socket.getaddrinfo", host, 80, 0, 0, 0)
    assert not beyond_loopback.read_text()
