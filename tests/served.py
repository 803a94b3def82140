"""A running `livesim serve` and a browser on it, for the tests of the page and for its benchmark."""

import http.client
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable
from urllib.parse import parse_qs, urlsplit

PATIENCE_SECONDS = 120


def wait_for(condition: Callable[[], Any], what: str) -> Any:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain for {what}")
        time.sleep(0.03)
    return found


class Gate:
    """It holds each instance of the plugin "faulty" that has the fault "held" and runs in its environment."""

    def __init__(self, name: str) -> None:
        os.mkfifo(name)
        self.fifo = open(name, "r+b", buffering=0)
        self.environment = os.environ | {"GATE": os.path.abspath(name), "LIVESIM_PLUGIN_SECONDS": "1000"}

    def let_through(self, instances: int) -> None:
        self.fifo.write(bytes(instances))

    def remove(self) -> None:
        self.fifo.close()


class Server:
    def __init__(self, livesim: str, folder: Path, *options: str, environment: dict[str, str] | None = None) -> None:
        self.process = subprocess.Popen([livesim, "serve", "--port", "0", *options, str(folder)], env=environment,
                                        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert self.process.stdout
        self.address = self.process.stdout.readline().strip()
        self.port = urlsplit(self.address).port or 0
        self.token = parse_qs(urlsplit(self.address).query)["token"][0]

    def close(self) -> None:
        self.process.send_signal(signal.SIGINT)
        errors = self.process.communicate(timeout=PATIENCE_SECONDS)[1]
        assert self.process.returncode == 0, errors

    def send(self, method: str, path: str, body: str | None = None,
             headers: dict[str, str] | None = None) -> tuple[int, bytes]:
        """Without the token, unless the caller gives it."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        reply = response.status, response.read()
        connection.close()
        return reply

    def ask(self, method: str, path: str, body: Any = None, status: int = 200) -> Any:
        found, reply = self.send(method, f"/api/{path}", None if body is None else json.dumps(body),
                                 {"Authorization": f"Bearer {self.token}"})
        assert found == status, f"{method} {path}: {found} {reply!r}"
        return json.loads(reply)

    def settle(self, status: str = "done", after: int = 0) -> Any:
        """The session, once a run later than `after` has ended so."""
        def ended() -> Any:
            session = self.ask("GET", "state")
            return session["state"]["status"] == status and session["state"]["run"] > after and session
        return wait_for(ended, f"the status {status}")


def open_browser(downloads: Path, width: int = 1280, height: int = 800) -> Any:
    """It can reach nothing but this machine."""
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service

    options: Any = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or "chromium"
    for flag in ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
                 "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
                 "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", f"--window-size={width},{height}",
                 f"--user-data-dir={tempfile.mkdtemp(dir=downloads)}"] + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads),
                                              "profile.default_content_setting_values.automatic_downloads": 1})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver") or "chromedriver"), options=options)
