"""A running `livesim cluster` and workers for it, for the tests of the cluster and for its benchmark."""

import json
import os
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import IO, Any, Sequence

import zmq

from served import PATIENCE_SECONDS, wait_for

HELLO, REFUSAL, WELCOME, TASK, FETCH, RESULT, FAILURE = 1, 2, 3, 7, 9, 11, 12


def key_path() -> Path:
    return Path(os.environ["XDG_CONFIG_HOME"], "livesim/cluster.key")


def open_socket(context: Any, controller: str | None, secret: bytes | None = None) -> Any:
    """A worker's socket, or a controller's if there is none to join. It has the user's key unless it is given one."""
    own = key_path().read_bytes().strip()
    peer = context.socket(zmq.DEALER if controller else zmq.ROUTER)
    peer.rcvtimeo = 1000 * PATIENCE_SECONDS
    peer.curve_secretkey, peer.curve_publickey = secret or own, zmq.curve_public(secret or own)
    if controller:
        peer.curve_serverkey = zmq.curve_public(own)
        peer.connect(f"tcp://{controller}")
    else:
        peer.curve_server = True
    return peer


class Running:
    """A command in the background. Both its outputs can be read while it runs."""

    def __init__(self, words: Sequence[str], **options: Any) -> None:
        self.output, self.errors = tempfile.TemporaryFile("a+"), tempfile.TemporaryFile("a+")
        self.process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=self.output, stderr=self.errors,
                                        **options)

    @staticmethod
    def read(file: IO[str]) -> str:
        text = Path(f"/proc/self/fd/{file.fileno()}").read_text()
        return text[:text.rfind("\n") + 1]

    def said(self) -> str:
        return self.read(self.errors)

    def events(self, name: str | None = None) -> list[Any]:
        printed = map(json.loads, self.read(self.output).splitlines())
        return [event for event in printed if name in (None, event["event"])]

    def await_event(self, name: str, count: int = 1) -> Any:
        wait_for(lambda: self.process.poll() is not None or len(self.events(name)) >= count, f"{name} {count}")
        assert len(self.events(name)) >= count, f"it ended before {name} {count}: {self.said()}"
        return self.events(name)[count - 1]

    def await_words(self, words: str) -> None:
        wait_for(lambda: self.process.poll() is not None or words in self.said(), words)
        assert words in self.said(), self.said()

    def wait(self) -> int:
        return self.process.wait(PATIENCE_SECONDS)

    def interrupt(self) -> int:
        self.process.send_signal(signal.SIGINT)
        return self.wait()

    def close(self) -> None:
        # A later SIGCONT could cancel the stop that LeakSanitizer waits for as the process exits.
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        self.wait()
        self.output.close()
        self.errors.close()


class Crew:
    def __init__(self, livesim: str, *options: str) -> None:
        self.livesim = livesim
        self.hub = Running([livesim, "cluster", "--json", *options])
        self.workers: list[Running] = []
        self.address: str = self.hub.await_event("listening")["address"]

    def start_worker(self, *options: str, prefix: Sequence[str] = (), **more: Any) -> Running:
        self.workers.append(Running([*prefix, self.livesim, "worker", "--json", "--jobs=1", *options, self.address],
                                    **more))
        return self.workers[-1]

    def hire(self, *options: str, prefix: Sequence[str] = (), **more: Any) -> Running:
        worker = self.start_worker(*options, prefix=prefix, **more)
        worker.await_event("joined")
        return worker

    def greeting(self, context: Any) -> bytes:
        """What a true worker of one job says first."""
        with open_socket(context, None) as controller:
            port = controller.bind_to_random_port("tcp://127.0.0.1")
            worker = Running([self.livesim, "worker", "--jobs=1", f"127.0.0.1:{port}"])
            said: bytes = controller.recv_multipart()[1]
        worker.close()
        return said

    def close(self) -> None:
        for each in [self.hub, *self.workers]:
            each.close()
