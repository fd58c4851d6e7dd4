"""Refuses every connection beyond loopback, in the tests and in each Python process that they start.

A client may swallow the error, so each attempt is also written to the file that conftest.py looks at.
"""

import ipaddress
import os
import socket
import sys
from importlib.machinery import PathFinder
from urllib.parse import urlsplit

RECORD = "JUMPWATCH_TESTS_CONNECTIONS"


def require_loopback(host):
    name = (host.decode() if isinstance(host, bytes) else host or "localhost").partition("%")[0]
    try:
        address = ipaddress.ip_address(name)
        address = getattr(address, "ipv4_mapped", None) or address
        if address.is_loopback or address.is_unspecified:
            return
    except ValueError:
        if name in ("localhost", socket.gethostname()):
            return
    with open(os.environ[RECORD], "a") as record:
        print(name, file=record)
    raise PermissionError(f"tests may not contact {name}")


def audit(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        require_loopback(arguments[0])
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        require_loopback(arguments[1][0])


class CurlGuard:
    """libcurl, which yfinance uses, opens its sockets in C. So each address is checked as it is set."""

    @staticmethod
    def find_spec(name, path, target=None):
        if name != "curl_cffi.curl":
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def guarded(module):
            execute(module)
            set_option = module.Curl.setopt

            def setopt(curl, option, value):
                if option == module.CurlOpt.URL:
                    require_loopback(urlsplit(value).hostname or value)
                return set_option(curl, option, value)

            module.Curl.setopt = setopt

        spec.loader.exec_module = guarded
        return spec


def install():
    sys.addaudithook(audit)
    sys.meta_path.insert(0, CurlGuard)
    sys.modules["aiodns"] = None  # it too works in C; without it, aiohttp asks Python for names


# The tests of installing let pip fetch packages, and the pip that it starts to fetch the build's.
_IS_PIP = any(os.path.basename(word) in ("pip", "__pip-runner__.py") for word in sys.orig_argv[:3])
if __name__ == "sitecustomize" and not _IS_PIP:
    install()
