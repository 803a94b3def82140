"""Workers in networks of their own die, are cut off, and come late."""

import os
import subprocess
import unittest

from cluster_common import SMALL, Case, call, enter_network, numbers, results
from served import Gate, wait_for

# Every checkpoint is needed for so narrow an interval. With the history, a few provisional samples would come first,
# and a worker that held the last of them would leave the others no work.
RUN = ("run mine --fresh -m lp --ci 0.0001% --estimator simple --warm livecache "
       "--set bpred=faulty --set bpred.fault=held")
CHECKPOINTS = 120


def setUpModule():
    enter_network()
    call("ip", "link", "add", "name", "switch", "type", "bridge")
    call("ip", "address", "add", "192.0.2.1/24", "dev", "switch")
    call("ip", "link", "set", "dev", "switch", "up")
    call("livesim", *f"setup mine script:small -m mp {SMALL} --window 10K".split(),
         f"--checkpoints={CHECKPOINTS}")


def network_of(pid):
    return os.readlink(f"/proc/{pid}/ns/net")


class Network(Case):
    def build_host(self, host):
        """Returns the words that run a command there. Its cable is portHOST."""
        holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        self.addCleanup(holder.communicate)
        wait_for(lambda: network_of(holder.pid) != network_of("self"), "a network")
        there = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        call(*f"ip link add name port{host} type veth peer name card netns {holder.pid}".split())
        call("ip", "link", "set", "dev", f"port{host}", "master", "switch", "up")
        call(*there, "ip", "address", "add", f"192.0.2.{host}/24", "dev", "card")
        call(*there, "ip", "link", "set", "dev", "card", "up")
        return there

    def hire_held(self, crew, host, *options):
        """The worker finishes only as many tasks as its gate lets through."""
        gate = Gate(f"gate{host}")
        self.addCleanup(gate.remove)
        return crew.hire(*options, prefix=self.build_host(host), env=gate.environment), gate

    def test_no_sample_is_lost_or_counted_twice(self):
        crew = self.start_crew("--listen=192.0.2.1")
        doomed, doomed_gate = self.hire_held(crew, 2)
        cut_off, cut_off_gate = self.hire_held(crew, 3)
        run = self.start(f"{RUN} --json --cluster")

        cut_off_gate.let_through(2)
        cut_off.await_event("task", 3)
        doomed_gate.let_through(4)
        doomed.await_event("task", 5)
        doomed.process.kill()
        crew.hub.await_words("at 192.0.2.2, which has ended")
        call("ip", "link", "set", "dev", "port3", "nomaster")
        # Nobody hears this result.
        cut_off_gate.let_through(1)
        crew.hub.await_words("at 192.0.2.3, which has ended")
        self.assertEqual(crew.hub.said().count("its work is done again"), 2)

        late, late_gate = self.hire_held(crew, 4)
        late_gate.let_through(1)
        late.await_event("task", 2)
        call("ip", "link", "set", "dev", "port3", "master", "switch")
        cut_off.await_event("joined", 2)
        wait_for(lambda: cut_off.events()[-1]["event"] == "task", "a task for the worker that returned")
        cut_off_gate.remove()
        late_gate.remove()

        self.assertEqual(run.wait(), 0, run.said())
        found, = run.events("result")
        self.assertEqual([numbers(found)], results(RUN))
        self.assertEqual((found["samples"], found["simulated"]), (CHECKPOINTS, CHECKPOINTS))
        self.assertEqual(crew.hub.interrupt(), 0)
        self.assertEqual([late.wait(), cut_off.wait()], [0, 0])

    def test_a_worker_exits_when_its_controller_is_gone(self):
        crew = self.start_crew("--listen=192.0.2.1")
        worker, _ = self.hire_held(crew, 5, "--patience=5")
        run = self.start(f"{RUN} --cluster")
        worker.await_event("task")
        crew.hub.process.kill()
        self.assertEqual([worker.wait(), run.wait()], [1, 1])
        self.assertIn("has been out of reach for 5 s", worker.said())
        self.assertIn("cluster", run.said())


if __name__ == "__main__":
    unittest.main()
