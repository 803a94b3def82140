"""A real Slurm of one node, with keys, state and configuration of its own."""

import getpass
import json
import os
import subprocess
import unittest
from pathlib import Path

from cluster_common import SMALL, Case, call, enter_network, numbers, results
from crew import Running
from served import Server, wait_for

RUN = "run mine --fresh -m lp --ci 5%"
HOME = Path("slurm").resolve()
CONFIGURATION = f"""
ClusterName=test
SlurmctldHost=localhost
SlurmUser={getpass.getuser()}
SlurmdUser={getpass.getuser()}
AuthInfo=socket={HOME}/munge.socket
StateSaveLocation={HOME}/state
SlurmdSpoolDir={HOME}/spool
SlurmctldPidFile={HOME}/slurmctld.pid
SlurmdPidFile={HOME}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
MpiDefault=none
MailProg=/bin/true
NodeName=localhost CPUs=4
PartitionName=main Nodes=localhost Default=YES
PartitionName=other Nodes=localhost
PartitionName=closed Nodes=localhost State=DOWN
"""


def start_daemon(*words):
    unittest.addModuleCleanup(Running(words).close)


def setUpModule():
    enter_network()
    (HOME / "state").mkdir(parents=True)
    (HOME / "slurm.conf").write_text(CONFIGURATION)
    (HOME / "munge.key").touch(0o600)
    (HOME / "munge.key").write_bytes(os.urandom(128))
    for name in [name for name in os.environ if name.startswith(("SLURM_", "SRUN_", "SALLOC_"))]:
        del os.environ[name]
    os.environ["SLURM_CONF"] = str(HOME / "slurm.conf")
    start_daemon("/usr/sbin/munged", "--foreground", "--force", f"--socket={HOME}/munge.socket",
                 *(f"--{name}-file={HOME}/munge.{name}" for name in ["key", "log", "pid", "seed"]))
    wait_for((HOME / "munge.socket").exists, "munged")
    start_daemon("/usr/sbin/slurmctld", "-D")
    wait_for(lambda: ":6817 " in call("ss", "-Htln"), "slurmctld")
    start_daemon("/usr/sbin/slurmd", "-D", "-N", "localhost")
    call("livesim", *f"setup mine -m mp --checkpoints 40 {SMALL} script:small".split())
    wait_for(lambda: call("sinfo", "--noheader", "--partition=main", "--format=%t") == "idle\n", "the node")


def jobs(*options):
    return call("squeue", "--noheader", *options).splitlines()


def workers():
    """The command lines of those that this Slurm has started."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if f"SLURM_CONF={HOME}".encode() in (process / "environ").read_bytes():
                found.append((process / "cmdline").read_bytes().split(b"\0"))
        except OSError:
            pass
    return [words for words in found if words[1:2] == [b"worker"]]


class Slurm(Case):
    def tearDown(self):
        self.doCleanups()
        wait_for(lambda: not jobs() and not workers(), "Slurm to be empty")

    def test_the_numbers_are_those_of_one_machine_and_options_reach_srun(self):
        options = "--slurm 2 --partition other --account project --time 7 --srun=--comment=word"
        self.assertEqual(results(f"{RUN} {options}"), results(RUN))
        self.assertIn("other project 7:00 word 2", jobs("--states=all", "--format=%P %a %l %k %C"))
        chunks = "full -m lp --chunking equal --lead 10K --limit 1M script:small"
        self.assertEqual(results(f"{chunks} --slurm 2"), results(f"{chunks} --jobs 2"))

    def test_inside_an_allocation_no_other_is_asked_for(self):
        before = len(jobs("--states=all"))
        found = call("salloc", "--ntasks=2", "livesim", *RUN.split(), "--slurm", "2", "--csv")
        self.assertEqual(len(jobs("--states=all")), before + 1)
        value = float(next(line for line in found.splitlines() if ",cpi," in line).split(",")[10])
        self.assertAlmostEqual(value, results(RUN)[0]["metrics"]["cpi"]["value"], 5)

    def test_inside_a_step_that_holds_every_processor_workers_share_them(self):
        step = ["srun", "--ntasks=1", "--cpus-per-task=4", "livesim"]
        found = call("timeout", "100", *step, *RUN.split(), "--slurm", "2", "--json").splitlines()[-1]
        self.assertEqual([numbers(json.loads(found))], results(RUN))
        hub = Running([*step, "cluster", "--json", "--slurm", "2"])
        self.addCleanup(hub.close)
        hub.await_event("worker", 2)
        self.assertEqual([event["jobs"] for event in hub.events("worker")], [1, 1])

    def test_a_worker_takes_no_more_processors_than_its_step_has(self):
        crew = self.start_crew()
        crew.workers.append(Running(["srun", "--ntasks=1", "env", "SLURM_CPUS_PER_TASK=4", "livesim", "worker",
                                     crew.address]))
        self.assertEqual(crew.hub.await_event("worker")["jobs"], 1)

    def test_workers_stay_up_between_runs_until_ctrl_c(self):
        hub = self.start("cluster --json --slurm 2")
        hub.await_event("worker", 2)
        address = hub.events("listening")[0]["address"].encode()
        self.assertEqual({tuple(words[2:-1]) for words in workers()}, {(b"--keys-from-stdin", address)})
        for command in [RUN, "sweep core.width=1,3 mine --fresh -m lp --ci 10%"]:
            self.assertEqual(results(f"{command} --cluster"), results(command))
        self.assertEqual([event["present"] for event in hub.events("worker")], [True, True])
        self.assertEqual(hub.interrupt(), 0, hub.said())

    def test_a_job_that_waits_is_withdrawn_however_the_command_ends(self):
        for end, status in [(Running.interrupt, 130), (lambda run: run.process.kill() or run.wait(), -9)]:
            run = self.start(f"{RUN} --slurm 1 --partition closed")
            run.await_words("queued and waiting for resources")
            if status == 130:
                run.await_words("says why their job is in the queue")
            self.assertEqual(end(run), status)
            wait_for(lambda: not jobs(), "the job to go")

    def test_the_page_uses_workers(self):
        Path("served").mkdir()
        Path("served/machine.yaml").write_text("extends: lp\n")
        server = Server("livesim", Path("served"), "--slurm=1")
        self.addCleanup(server.close)
        self.assertIn("--cluster", str(server.settle()["state"]))
        self.assertEqual(len(jobs()), 1)

    def test_a_failure_has_the_words_of_slurm(self):
        done = subprocess.run(["srun", "--partition=absent", "true"], capture_output=True, text=True, check=False)
        self.refuse(f"{RUN} --slurm 1 --partition absent", 1, done.stderr.splitlines()[-1])
        self.refuse(f"{RUN} --slurm 1 --srun=--frobnicate", 1, "unrecognized option")


if __name__ == "__main__":
    unittest.main()
