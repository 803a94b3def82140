"""A cluster gives the numbers of one machine, and refuses whoever does not belong."""

import os
import platform
import shutil
import socket
import stat
import sys
import unittest
from pathlib import Path

import zmq

from cluster_common import SMALL, Case, call, enter_network, numbers, results
from crew import FAILURE, FETCH, HELLO, REFUSAL, RESULT, TASK, WELCOME, key_path, open_socket
from served import wait_for

RUN = "run mine --fresh -m lp --ci 5%"
TABLE_PLUGIN = """
#include <livesim/plugin.h>
#include <stdio.h>
struct state { const char *table, *letter; bool taken; };
static bool predict(void *instance, uint64_t pc) { (void)pc; return ((struct state *)instance)->taken; }
static void update(void *instance, const struct livesim_instruction *branch) { (void)instance; (void)branch; }
static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    FILE *file = fopen(self->table, "r");
    (void)host;
    self->taken = file && fgetc(file) == *self->letter;
    return file && fclose(file) == 0;
}
static const struct livesim_parameter parameters[] = {LIVESIM_PARAMETER(struct state, table, FILE, "", 0, 0, "T"),
    LIVESIM_PARAMETER(struct state, letter, TEXT, "T", 0, 0, ""), {0}};
static const struct livesim_direction_functions functions = {.predict = predict, .update = update};
LIVESIM_PLUGIN(BPRED, struct state, functions, .name = "fixed", .summary = "", .parameters = parameters,
               .create = create);
"""


def setUpModule():
    enter_network()
    call("livesim", *f"setup mine -m mp --checkpoints 40 {SMALL} script:small".split())


class Answers(Case):
    def setUp(self):
        self.crew = self.start_crew()

    def hire_stranger(self):
        """It cannot see the controller's files."""
        hidden = 'mount -t tmpfs none "$PWD/private" && cd / && exec "$@"'
        Path("private").mkdir(exist_ok=True)
        return self.crew.hire(prefix=["unshare", "--mount", "sh", "-c", hidden, "sh"])

    def assert_same(self, command):
        found = results(f"{command} --cluster")
        self.assertEqual(found, results(command), command)
        return found

    def test_every_kind_of_work(self):
        workers = [self.hire_stranger(), self.hire_stranger()]
        call("livesim", "save", "mine", "private/mine.lpl")
        call("livesim", *"trace --limit 300K -o private/short.champsim script:small".split())
        for command in [
            f"{RUN} --seed 7 --hotspots",
            "run private/mine.lpl --fresh -m hp --ci 5%",
            "compare mine --fresh -m lp -m hp --ci 5%",
            "compare mine --fresh -m lp -m modern --ci 5%",
            "sweep core.width=1,3 mine --fresh -m lp --ci 10%",
            f"compare -m lp -m mp --set cores=2 --checkpoints 30 {SMALL} --ci 20% kmeans:small",
            "compare -m lp -m mp --checkpoints 30 --window 2K --lead 2K --livecache 1MiB private/short.champsim",
            "compare -m lp -m mp --limit 100K script:small",
            "full -m lp --jobs 2 --chunking equal --lead 10K --limit 1M --interval 250K script:small",
            "full -m flagship --jobs 2 --lead 1K --limit 300K script:small",
        ]:
            before = sum(len(worker.events("task")) for worker in workers)
            self.assert_same(command)
            self.assertGreater(sum(len(worker.events("task")) for worker in workers), before, command)

    def test_passes_that_would_wait_here_go_to_the_workers(self):
        """All samples of these machines are forked from passes, so a worker has nothing else to do."""
        worker = self.hire_stranger()
        stride = (Path(__file__).parents[1] / "plugins/prefetchers/stride.c").read_text()
        Path("private/own.c").write_text(stride.replace(", .self_contained = true", ""))
        Path("private/own.yaml").write_text("extends: lp\ncaches: {l2: {prefetcher: ./own.c}}\n")
        call("livesim", *"setup long -m lp --checkpoints 130 --window 1K --lead 1K --limit 2M script:small".split())
        self.addCleanup(call, "livesim", "stop", "long")
        call("livesim", "save", "mine", "private/mine.lpl")
        for command in ["compare mine -m modern -m flagship", "compare private/mine.lpl -m modern -m flagship",
                        "run long -m private/own.yaml"]:
            before = len(worker.events("task"))
            self.assert_same(f"{command} --fresh --jobs 1 --ci 20%")
            self.assertGreater(len(worker.events("task")), before, command)
        faulty = f"--plugin-path {sys.argv[1]} --set bpred=faulty --set bpred.fault=crash"
        self.refuse(f"compare mine -m modern -m flagship --jobs 1 --cluster {faulty}", 1, "to debug it")

    def test_a_plugin_and_its_file_travel_and_only_what_is_new_does(self):
        worker = self.hire_stranger()
        Path("private/fixed.c").write_text(TABLE_PLUGIN)
        Path("private/m.yaml").write_text("extends: lp\nbpred: {plugin: ./fixed.c, table: table.txt}\n")
        found, fetched = [], []
        for letter in "TN":
            Path("private/table.txt").write_text(letter)
            result = self.assert_same("run mine --fresh -m private/m.yaml --estimator simple --ci 0.01%")[0]
            self.assertEqual(result["samples"], 40)
            found.append(result["metrics"]["bpred.mpki"])
            fetched.append(worker.events("task")[-1]["fetched_bytes"])
        self.assertNotEqual(*found)
        self.assertLess(fetched[1] - fetched[0], fetched[0] / 10)

    def test_a_worker_with_no_room_to_keep_anything(self):
        self.crew.hire("--keep=1")
        self.assert_same(RUN)

    def test_a_sample_that_is_killed_is_done_again_but_not_for_ever(self):
        self.crew.hire()
        faulty = f"{RUN} --plugin-path {sys.argv[1]} --set bpred=faulty --set bpred.fault="
        self.assert_same(f"{faulty}killed-once")
        self.crew.hub.await_words("its work is done again")
        self.refuse(f"{faulty}killed --cluster", 1, "on the worker localhost/")
        self.refuse(f"{faulty}crash --cluster", 1, "faulty")
        self.assert_same(RUN)

    def test_a_command_may_listen_by_itself(self):
        running = self.start(f"{RUN} --json --listen 127.0.0.1:4000")
        running.await_words("livesim worker 127.0.0.1:4000")
        self.assertEqual(self.start("worker 127.0.0.1:4000").wait(), 0)
        self.assertEqual(running.wait(), 0)
        self.assertEqual(numbers(running.events("result")), results(RUN))


class Guards(Case):
    def setUp(self):
        self.crew = self.start_crew()
        self.context = zmq.Context()
        self.addCleanup(self.context.destroy, 0)

    def connect(self, secret=None):
        return open_socket(self.context, self.crew.address, secret)

    def receive(self, peer, kind):
        while (message := peer.recv())[0] != kind:
            pass
        return message[1:]

    def assert_refused(self, peer, words):
        self.assertIn(words.encode(), self.receive(peer, REFUSAL))
        self.crew.hub.await_words(words)

    def test_the_key_is_private_and_only_loopback_listens(self):
        self.assertEqual(stat.S_IMODE(key_path().stat().st_mode), 0o600)
        self.assertEqual([line.split()[3] for line in call("ss", "-Htln").splitlines()], [self.crew.address])
        self.assertRegex(self.crew.address, r"^127\.0\.0\.1:")
        other = {"env": os.environ | {"XDG_CONFIG_HOME": os.path.abspath("loose")}}
        Path("loose/livesim").mkdir(parents=True)
        key = Path(shutil.copy(key_path(), "loose/livesim"))
        key.chmod(0o640)
        self.refuse(f"worker {self.crew.address}", 2, "is open to other users", **other)
        key.chmod(0o600)
        key.write_text("short\n")
        self.refuse(f"worker {self.crew.address}", 2, "is not a key", **other)

    def test_strangers_are_refused_and_the_run_goes_on(self):
        greeting, run = self.crew.greeting(self.context), self.start(f"{RUN} --json --cluster")
        self.refuse(f"worker {self.crew.address}", 1, "has another key",
                    env=os.environ | {"XDG_CONFIG_HOME": os.path.abspath("other")})
        self.crew.hub.await_words("did not complete the handshake")
        guesser = self.connect(zmq.curve_keypair()[1])
        self.crew.hub.await_words("from 127.0.0.1: its key is not yours")
        guesser.close(0)
        with socket.create_connection(("127.0.0.1", int(self.crew.address.split(":")[1]))) as plain:
            plain.sendall(b"GET / HTTP/1.0\r\n\r\n" * 10)

        version, architecture = call("livesim", "--version").split()[-1].encode(), platform.machine().encode()
        build = greeting.index(architecture) + len(architecture) + 1
        for frames, words in [
            ([greeting.replace(version, b"99.0", 1)], "it has LiveSim 99.0"),
            ([greeting.replace(architecture, b"vax", 1)], "it runs on vax"),
            ([greeting[:build] + bytes([greeting[build] ^ 1]) + greeting[build + 1:]], "another build"),
            ([greeting[:build + 3]], "its greeting is malformed"),
            ([bytes([HELLO, 0]) + greeting[2:]], "its greeting is malformed"),
            ([greeting, b"more"], "a malformed message"),
            ([b""], "a malformed message"),
            ([b"\xff" * 40], "a malformed message"),
            ([bytes(33 << 20)], "more than 32 MiB"),
        ]:
            peer = self.connect()
            peer.send_multipart(frames)
            self.assert_refused(peer, words)

        for kind, rest in [(RESULT, b"too short"), (FAILURE, bytes([99, 0])), (FETCH, b"k"), (TASK, b"")]:
            peer = self.connect()
            peer.send(greeting)
            self.receive(peer, WELCOME)
            ticket = self.receive(peer, TASK)[0]
            peer.send(bytes([kind, ticket]) + rest)
            self.assert_refused(peer, "a malformed message")
        peer = self.connect()
        peer.reconnect_ivl = -1
        peer.send(greeting)
        self.receive(peer, TASK)
        peer.send(bytes(65 << 20))
        wait_for(lambda: "far too long a message" in self.crew.hub.said(), "the hub to hang up")

        self.crew.hire()
        self.assertEqual(run.wait(), 0, run.said())
        self.assertEqual(numbers(run.events("result")), results(RUN))

    def test_a_worker_takes_nothing_from_a_controller_with_another_key(self):
        impostor = open_socket(self.context, None, zmq.curve_keypair()[1])
        self.refuse(f"worker 127.0.0.1:{impostor.bind_to_random_port('tcp://127.0.0.1')}", 1, "has another key")
        self.assertFalse(impostor.poll(0))

    def test_a_worker_refuses_a_malformed_task(self):
        controller = open_socket(self.context, None)
        worker = self.start(f"worker 127.0.0.1:{controller.bind_to_random_port('tcp://127.0.0.1')}")
        controller.send_multipart([controller.recv_multipart()[0], bytes([TASK, 1, 0])])
        self.assertEqual(worker.wait(), 1)
        self.assertIn("the controller sent a malformed task", worker.said())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[2:])
