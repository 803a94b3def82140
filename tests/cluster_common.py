"""What the tests of the cluster share. tests/commands/test_cluster.c runs each in an empty folder, and in a network and
under a host name of its own."""

import json
import socket
import subprocess
import unittest

from crew import Crew, Running

SMALL = "--window 2K --lead 2K --livecache 1MiB --limit 2M"
# What may differ between two runs of one seed.
INCIDENTAL = {"seconds", "ready_seconds", "command", "simulated"}


def call(*words):
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{words}: {done.stderr}"
    return done.stdout


def numbers(value):
    if isinstance(value, dict):
        return {key: numbers(each) for key, each in value.items() if key not in INCIDENTAL}
    return [numbers(each) for each in value] if isinstance(value, list) else value


def results(command):
    events = map(json.loads, call("livesim", *command.split(), "--json").splitlines())
    found = [numbers(event) for event in events if event["event"] != "progress"]
    assert found
    return found


def enter_network():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this test needs a network of its own"
    socket.sethostname("localhost")
    call("ip", "link", "set", "lo", "up")
    # With 127.0.0.1 alone, the C library takes the host to have no IPv4, and Slurm then cannot find itself.
    call("ip", "address", "add", "127.0.0.2/8", "dev", "lo")


class Case(unittest.TestCase):
    maxDiff = None

    def start(self, command, **options):
        running = Running(["livesim", *command.split()], **options)
        self.addCleanup(running.close)
        return running

    def start_crew(self, *options):
        crew = Crew("livesim", *options)
        self.addCleanup(crew.close)
        return crew

    def refuse(self, command, status, words, **options):
        running = self.start(command, **options)
        self.assertEqual(running.wait(), status, running.said())
        self.assertIn(words, running.said())
