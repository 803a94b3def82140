"""Workers in networks of their own die, are cut off, and come late."""

import os
import signal
import subprocess
import unittest

from cluster_common import SMALL, Case, call, enter_network, numbers, results
from served import wait_for

# Every checkpoint is needed for so narrow an interval.
RUN = "run mine --fresh -m lp --ci 0.0001% --estimator simple"
CHECKPOINTS = 120


def setUpModule():
    enter_network()
    call("ip", "link", "add", "name", "switch", "type", "bridge")
    call("ip", "address", "add", "192.0.2.1/24", "dev", "switch")
    call("ip", "link", "set", "dev", "switch", "up")
    call("livesim", *f"setup mine script:small -m mp {SMALL} --limit 30M --window 200K".split(),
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

    def test_no_sample_is_lost_or_counted_twice(self):
        crew = self.start_crew("--listen=192.0.2.1")
        hosts = [self.build_host(host) for host in (2, 3, 4)]
        doomed, cut_off = crew.hire(prefix=hosts[0]), crew.hire(prefix=hosts[1])
        run = self.start(f"{RUN} --json --cluster")

        # A worker that stands still holds its tasks, so the run cannot end before the test goes on.
        cut_off.await_event("task", 3)
        cut_off.process.send_signal(signal.SIGSTOP)
        doomed.await_event("task", 5)
        doomed.process.kill()
        crew.hub.await_words("at 192.0.2.2, which has ended")
        call("ip", "link", "set", "dev", "port3", "nomaster")
        cut_off.process.send_signal(signal.SIGCONT)
        crew.hub.await_words("at 192.0.2.3, which has ended")
        self.assertEqual(crew.hub.said().count("its work is done again"), 2)

        # It must not get through the whole run before it is stopped.
        late = crew.hire(prefix=["nice", *hosts[2]])
        late.await_event("task", 2)
        late.process.send_signal(signal.SIGSTOP)
        before = len(cut_off.events("task"))
        call("ip", "link", "set", "dev", "port3", "master", "switch")
        cut_off.await_event("joined", 2)
        cut_off.await_event("task", before + 1)
        late.process.send_signal(signal.SIGCONT)

        self.assertEqual(run.wait(), 0, run.said())
        found, = run.events("result")
        self.assertEqual([numbers(found)], results(RUN))
        self.assertEqual((found["samples"], found["simulated"]), (CHECKPOINTS, CHECKPOINTS))
        self.assertEqual(crew.hub.interrupt(), 0)
        self.assertEqual([late.wait(), cut_off.wait()], [0, 0])

    def test_a_worker_exits_when_its_controller_is_gone(self):
        crew = self.start_crew("--listen=192.0.2.1")
        worker = crew.hire("--patience=1", prefix=self.build_host(5))
        worker.process.send_signal(signal.SIGSTOP)
        run = self.start(f"{RUN} --cluster")
        wait_for(lambda: "/.cluster" in call("ss", "-Hx", "state", "established"), "the command to join")
        crew.hub.process.kill()
        worker.process.send_signal(signal.SIGCONT)
        self.assertEqual([worker.wait(), run.wait()], [1, 1])
        self.assertIn("has been out of reach for 1 s", worker.said())
        self.assertIn("cluster", run.said())


if __name__ == "__main__":
    unittest.main()
