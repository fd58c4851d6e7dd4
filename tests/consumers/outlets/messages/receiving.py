"""Receivers on loopback, and a way to hand updates to delivery one at a time."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from zoneinfo import ZoneInfo

from consumers.outlets.alerts.events import describe
from consumers.outlets.messages.outlet import Alerts
from consumers.outlets.messages.settings import AlertSettings
from model_store.storage.tables import read_table
from stream.calendars.calendar import Calendar
from stream.events import to_events
from tests.consumers.outlets.support import until

SECTORS = {"AAPL": "Tech", "MSFT": "Tech", "XOM": "Energy"}


class Server(ThreadingHTTPServer):
    """`answer` gives the status and the text for a request, whose JSON is its `body`."""

    def __init__(self, answer=lambda request: (200, "ok"), tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.requests = answer, []
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *details):
        self.shutdown()
        self.server_close()


class Slack(Server):
    """A channel, with an incoming webhook and the two methods of the Web API that a bot needs."""

    TOKEN = "xoxb-SECRET"

    def __init__(self):
        super().__init__(self._answer)
        self.posted, self.channel = [], []  # as first sent, and as they read now

    @property
    def titles(self):
        return [words.partition("\n")[0].removeprefix("[replay] ") for words in self.posted]

    def _answer(self, request):
        body = request.body
        words = "\n".join(block["text"]["text"] for block in body["blocks"][:2])
        if request.path.startswith("/api/") and request.headers["Authorization"] != f"Bearer {self.TOKEN}":
            return 200, json.dumps({"ok": False, "error": "invalid_auth"})
        if request.path == "/api/chat.update":
            if body["channel"] != "C1":  # a channel's name will do only for a new message
                return 200, json.dumps({"ok": False, "error": "channel_not_found"})
            self.channel[int(float(body["ts"]))] = words
            return 200, json.dumps({"ok": True})
        self.posted.append(words)
        self.channel.append(words)
        answer = {"ok": True, "channel": "C1", "ts": f"{len(self.channel) - 1}.000100"}
        return 200, json.dumps(answer) if request.path == "/api/chat.postMessage" else "ok"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append(self)
        status, text = self.server.answer(self)
        self.send_response(status)
        self.send_header("Content-Length", str(len(text.encode())))
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *details):
        pass


@contextmanager
def delivering(store, mode="live", on_health=None, calendar="XNYS", sectors=SECTORS, **options):
    settings = AlertSettings(**{"alert_history": True, "alert_gather_seconds": 0} | options)
    alerts = Alerts(settings, Calendar(calendar), store, sectors, mode=mode, on_health=on_health)
    alerts.start()
    try:
        yield alerts
    finally:
        alerts.stop()


def tell(store, *updates, **options):
    """Each update in a run of its own, so that what a story needs must be on disk."""
    for update in updates:
        with delivering(store, **options) as alerts:
            alerts.publish(update)
            until(lambda: not alerts.waiting())


def receivers(folder, text):
    (folder / "receivers.toml").write_text(text)
    return folder / "receivers.toml"


def titles_of_notify_rows(store, zone="America/New_York"):
    rows = to_events("move", read_table(store, "move"))
    return [describe(row, ZoneInfo(zone), 5).title for row in rows if row["notify"]]


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
