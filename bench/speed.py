#!/usr/bin/env python3
"""Times LiveSim beside qemu-riscv64 on the bundled programs, and prints each time as a ratio.

Run it on an otherwise idle machine. The two sides of a ratio are measured in one run, so it holds where a time would
not. With a baseline, the two builds take turns at every measurement.
"""

import argparse
import csv
import json
import os
import shlex
import shutil
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Iterator, TextIO

SOURCE = Path(__file__).resolve().parent.parent
REFERENCE = SOURCE / "tests" / "reference" / "programs.csv"
SERIAL = ["image", "script", "solver", "paths", "heat", "spikes"]
THREADED = ["kmeans", "server"]
NEW_MACHINES = [["-m", "mp"], ["-m", "lp"], ["--set", "core.rob=128"], ["--set", "caches.l3.size=2MiB"]]
CHANGES = {"core": [["--set", "core.rob=128"], ["--set", "core.width=2"]],
           "predictor": [["--set", "bpred=tage", "--set", "bpred.entries=16K"], ["--set", "bpred=tagescl"]],
           "policy": [["--set", "caches.l3.replacement=ship"]]}
QEMU_SECONDS = 5  # of runs at a time, at least

Figures = dict[str, float]


@dataclass
class Row:
    title: str
    target: str = ""
    summary: Callable[[list[float]], float] = statistics.geometric_mean


ROWS = {
    "qemu": Row("QEMU, s"),
    "exec": Row("exec / QEMU", "<= 0.5"),
    "setup": Row("setup / QEMU", "<= 2"),
    "memory": Row("MB a checkpoint", "<= 3", statistics.fmean),
    "first": Row("first estimate / QEMU", "<= 0.02"),
    "core": Row("new core / QEMU", "<= 0.05"),
    "predictor": Row("new predictor / QEMU", "<= 0.4"),
    "policy": Row("new policy / QEMU", "<= 0.4"),
    "save": Row("save under watch / budget", "<= 1"),
    "library": Row("MB in a library", "<= 2", statistics.fmean),
    "full": Row("full / QEMU", "<= 16"),
    "mips": Row("full, MIPS"),
    "modern": Row("modern / hp", "<= 1.4"),
    "flagship": Row("flagship / hp"),
    "cold": Row("full / first run", ">= 6"),
    "cold_first": Row("its first estimate, s"),
    "cold_error": Row("its error, %", "<= 2", max),
    "smarts": Row("full / SMARTS", ">= 5"),
    "chunks": Row("full / two jobs", ">= 1.5"),
    "chunks_error": Row("their error, %", "<= 1", max),
    "server16": Row("setup on server16, s", "<= 60", max),
}

# In the order in which they are taken, each with the part that it needs.
SERIAL_PARTS = {"exec": "", "setup": "", "first": "setup", "core": "setup", "predictor": "setup", "policy": "setup",
                "save": "setup", "library": "setup", "full": "", "modern": "full", "flagship": "full",
                "cold": "full", "smarts": "full"}
THREADED_PARTS = {"chunks": "", "server16": ""}
PARTS = SERIAL_PARTS | THREADED_PARTS


class Failure(Exception):
    pass


class Guest:
    """A program in a folder of its own. Every build and every peer runs this same file."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.name = program.name
        self.folder = folder
        self.qemu_seconds: dict[str, list[float]] = {}
        shutil.copy(program, folder)
        with REFERENCE.open() as file:
            self.rows = {row["size"]: row for row in csv.DictReader(file) if row["program"] == self.name}

    def command(self, size: str) -> list[str]:
        return ["./" + self.name, *self.rows[size]["arguments"].split()]

    def timed(self, command: list[str], environment: dict[str, str] | None, size: str = "") -> tuple[float, str]:
        """With a size, also checks that the guest gave that size's output."""
        start = time.monotonic()
        done = subprocess.run(command, cwd=self.folder, env=environment, stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, errors="replace", check=False)
        seconds = time.monotonic() - start
        if done.returncode != 0 or (size and self.rows[size]["output"] not in done.stdout + done.stderr):
            raise Failure(f"{shlex.join(command)} went wrong:\n{done.stdout}{done.stderr}")
        return seconds, done.stdout

    def qemu(self, size: str, again: bool = False) -> float:
        """The mean of its runs so far. A host's speed drifts, so a long command has QEMU run after it too."""
        times = self.qemu_seconds.setdefault(size, [])
        known = len(times)
        while (again or not known) and sum(times[known:]) < QEMU_SECONDS:
            times.append(self.timed(["qemu-riscv64", *self.command(size)], {}, size)[0])
        return statistics.fmean(times)

    def peer(self, command: list[str], size: str) -> float:
        """A short run comes first, so that a peer which keeps its translations is timed with them."""
        self.timed([*command, *self.command("small")], None, "small")
        return self.timed([*command, *self.command(size)], None, size)[0] / self.qemu(size)


class Bench:
    """One build on one program. Each part is the method of its name."""

    def __init__(self, build: Path, guest: Guest, options: argparse.Namespace) -> None:
        self.livesim = str(build / "livesim")
        self.guest = guest
        self.size: str = options.size
        self.limit: list[str] = ["--limit", options.limit] if options.limit else []
        self.full_seconds = self.full_cpi = 0.0
        self.last_output = b""
        self.checkpoints = 0
        self.is_set_up = False
        self.rounds_factor = 1
        # If the benchmark is cut short, its workload ends when this folder goes.
        home = tempfile.mkdtemp(dir=guest.folder)
        self.environment = {**os.environ, "XDG_RUNTIME_DIR": home, "XDG_CACHE_HOME": home}

    def timed(self, arguments: list[str], size: str = "") -> tuple[float, str]:
        return self.guest.timed([self.livesim, *arguments], self.environment, size)

    def result(self, arguments: list[str], size: str = "") -> tuple[float, Any]:
        seconds, output = self.timed([arguments[0], "--json", *arguments[1:]], size)
        return seconds, json.loads(output.splitlines()[-1])

    def start(self, arguments: list[str]) -> "subprocess.Popen[bytes]":
        return subprocess.Popen([self.livesim, arguments[0], "--json", *arguments[1:]], cwd=self.guest.folder,
                                env=self.environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                stderr=subprocess.DEVNULL)

    def first_estimate(self, arguments: list[str], to_the_end: bool = False) -> tuple[float, float]:
        """From starting the command to reading its first figure, and to its end."""
        start = time.monotonic()
        with self.start(["run", *arguments]) as run:
            assert run.stdout
            shown = any("cpi" in json.loads(line).get("metrics", {}) for line in run.stdout)
            seconds = time.monotonic() - start
            if not to_the_end:
                run.terminate()
            self.last_output = run.stdout.read()
        if not shown or (to_the_end and run.returncode != 0):
            raise Failure(f"{self.livesim} run {shlex.join(arguments)} went wrong")
        return seconds, time.monotonic() - start

    def exec(self) -> Figures:
        qemu = self.guest.qemu(self.size)
        return {"qemu": qemu, "exec": self.timed(["exec", "--", *self.guest.command(self.size)], self.size)[0] / qemu}

    def setup(self) -> Figures:
        """A checkpoint's megabytes include its share of the history."""
        is_usual = self.rounds_factor == 1
        self.guest.qemu(self.size)
        # The last argument of every program is its number of rounds.
        *command, rounds = self.guest.command(self.size)
        seconds, workload = self.result(["setup", "bench", "--", *command, str(self.rounds_factor * int(rounds))],
                                        self.size if is_usual else "")
        self.checkpoints, self.is_set_up = workload["checkpoints"], True
        qemu = self.guest.qemu(self.size, again=True)
        expected = int(self.guest.rows[self.size]["instructions"])
        if is_usual and abs(workload["instructions"] / expected - 1) > (0.02 if self.guest.name == "script" else 0.001):
            raise Failure(f"{self.guest.name} ran {workload['instructions']} instructions, and not {expected}")
        return {"qemu": qemu, "setup": seconds / qemu, "memory": workload["bytes"] / self.checkpoints / 1e6}

    def stop(self) -> None:
        if self.is_set_up:
            self.timed(["stop", "bench"])
        self.is_set_up = False

    def first(self) -> Figures:
        seconds = statistics.median(self.first_estimate(["bench", "--fresh", *machine])[0] for machine in NEW_MACHINES)
        return {"first": seconds / self.guest.qemu(self.size)}

    def change(self, kind: str) -> Figures:
        times = [self.result(["run", "bench", "--fresh", *change])[0] for change in CHANGES[kind]]
        return {kind: statistics.geometric_mean(times) / self.guest.qemu(self.size)}

    def core(self) -> Figures:
        return self.change("core")

    def predictor(self) -> Figures:
        return self.change("predictor")

    def policy(self) -> Figures:
        return self.change("policy")

    def save(self) -> Figures:
        """From saving a predictor's source under `watch` to the first new figure, over what that may take: twice the
        compiler's time on the file, and a cold run's first estimate. Each is the median of five."""
        self.timed(["plugin", "new", "bpred", "mine"])
        folder = self.guest.folder / "mine"
        source, module = folder / "mine.c", str(folder / "mine.so")
        compiler = ["cc", "-O2", "-g", "-fPIC", "-shared", f"-I{SOURCE}/core/include", str(source), "-o", module]
        compiling = statistics.median(self.guest.timed(compiler, None)[0] for _ in range(5))
        cold = statistics.median(self.first_estimate(["bench", "--fresh", "--set", f"bpred={module}"])[0]
                                 for _ in range(5))
        waits = []
        with self.start(["watch", "--ci", "10%", "--set", f"bpred={source}", "bench"]) as watch:
            assert watch.stdout
            events = (json.loads(line)["event"] for line in watch.stdout)
            for history in range(8, 13):
                next(event for event in events if event == "result")
                time.sleep(0.2)
                start = time.monotonic()
                source.write_text(source.read_text().replace(f'"{history}"', f'"{history + 1}"'))
                next(event for event in events if event == "progress")
                waits.append(time.monotonic() - start)
            watch.terminate()
            watch.communicate()
        shutil.rmtree(folder)
        return {"save": statistics.median(waits) / (2 * compiling + cold)}

    def library(self) -> Figures:
        path = self.guest.folder / "bench.lpl"
        self.timed(["save", "bench", str(path)])
        megabytes = path.stat().st_size / 1e6
        path.unlink()
        return {"library": megabytes / self.checkpoints}

    def medium(self, arguments: list[str]) -> tuple[float, Any]:
        return self.result([*arguments, *self.limit, "--", *self.guest.command("medium")],
                           "" if self.limit else "medium")

    def full(self) -> Figures:
        """QEMU cannot stop at a limit, so there is then no ratio to it."""
        if not self.limit:
            self.guest.qemu("medium")
        self.full_seconds, answer = self.medium(["full", "-m", "hp"])
        self.full_cpi = answer["metrics"]["cpi"]["value"]
        mips = {"mips": answer["instructions"] / self.full_seconds / 1e6}
        return mips if self.limit else {"full": self.full_seconds / self.guest.qemu("medium", again=True), **mips}

    def modern(self) -> Figures:
        return {"modern": self.medium(["full", "-m", "modern"])[0] / self.full_seconds}

    def flagship(self) -> Figures:
        return {"flagship": self.medium(["full", "-m", "flagship"])[0] / self.full_seconds}

    def cold(self) -> Figures:
        first, seconds = self.first_estimate(["--fresh", *self.limit, "--", *self.guest.command("medium")], True)
        cpi = json.loads(self.last_output.splitlines()[-1])["metrics"]["cpi"]["value"]
        return {"cold": self.full_seconds / seconds, "cold_first": first,
                "cold_error": 100 * abs(cpi / self.full_cpi - 1)}

    def smarts(self) -> Figures:
        return {"smarts": self.full_seconds / self.medium(["run", "--fresh", "--method", "smarts"])[0]}

    def chunks(self) -> Figures:
        command = ["full", "--set", "cores=4", *self.limit, self.guest.name]
        serial_seconds, serial = self.result(command)
        seconds, parallel = self.result([*command, "--jobs", "2"])
        error = parallel["metrics"]["cpi"]["value"] / serial["metrics"]["cpi"]["value"] - 1
        return {"chunks": serial_seconds / seconds, "chunks_error": 100 * abs(error)}

    def server16(self) -> Figures:
        seconds, _ = self.result(["setup", "bench", "-m", "server16", self.guest.name])
        self.is_set_up = True
        return {"server16": seconds}


def take_turns(benches: dict[str, Bench], parts: list[str]) -> Iterator[tuple[str, Figures]]:
    """The builds also take turns at going first."""
    order = list(benches.items())
    for part in parts:
        if PARTS[part] != "setup":
            for bench in benches.values():
                bench.stop()
        for label, bench in order:
            yield label, getattr(bench, part)()
        order.reverse()
    for bench in benches.values():
        bench.stop()


def measure(builds: dict[str, Path], guest: Guest, options: argparse.Namespace) -> Iterator[tuple[str, Figures]]:
    offered = THREADED_PARTS if guest.name in THREADED else SERIAL_PARTS
    parts = [part for part in offered if any(part in (wanted, PARTS[wanted]) for wanted in options.parts)]
    for name, command in options.peer if "exec" in parts else []:
        try:
            yield name, {"exec": guest.peer(shlex.split(command), options.size)}
        except Failure as failure:
            print(f"{name} has no figure for {guest.name}, since {failure}", flush=True)
    benches = {label: Bench(build, guest, options) for label, build in builds.items()}
    usual: dict[str, Figures] = {label: {} for label in builds}
    for label, figures in take_turns(benches, parts):
        usual[label] |= figures
        yield label, figures
    if guest.name in options.longer and "setup" in parts:
        for bench in benches.values():
            bench.rounds_factor = 10
        for label, figures in take_turns(benches, [part for part in parts if part in ("setup", *CHANGES, "library")]):
            yield f"{label}, growth at 10x", {key: figures[key] / usual[label][key] for key in figures if key != "qemu"}


def baseline_build(baseline: str, build: Path) -> Path:
    """A folder that has a livesim program, or else a commit, which is built once below `build`."""
    if Path(baseline, "livesim").is_file():
        return Path(baseline).resolve()
    commit = subprocess.run(["git", "-C", SOURCE, "rev-parse", "--verify", "--quiet", baseline + "^{commit}"],
                            capture_output=True, text=True, check=False).stdout.strip()
    if not commit:
        raise Failure(f"--baseline {baseline} is neither a folder with a livesim program nor a commit of {SOURCE}")
    folder = build / "baselines" / commit
    if not (folder / "built").exists():
        print(f"building {baseline} in {folder}", flush=True)
        (folder / "build").mkdir(parents=True, exist_ok=True)
        flags = subprocess.check_output([build / "config.status", "--config"], text=True).strip()
        steps = (f"git -C {shlex.quote(str(SOURCE))} archive {commit} | tar x && ./autogen.sh && cd build && "
                 f"../configure {flags} && make -j{os.cpu_count()}")
        with (folder / "log").open("w") as log:
            if subprocess.run(steps, shell=True, cwd=folder, stdout=log, stderr=log, check=False).returncode != 0:
                raise Failure(f"{baseline} does not build; see {log.name}")
        (folder / "built").touch()
    return folder / "build"


class Results:
    """Each figure goes to the file as it is taken, so a run that is cut short keeps what it has."""

    def __init__(self, file: TextIO) -> None:
        self.file = file
        self.values: dict[tuple[str, str], Figures] = {}
        self.write("figure", "build", "program", "value", "target")

    def write(self, *cells: str) -> None:
        csv.writer(self.file).writerow(cells)
        self.file.flush()

    def add(self, program: str, label: str, figures: Figures) -> None:
        for key, value in figures.items():
            values = self.values.setdefault((key, "qemu" if key == "qemu" else label), {})
            if program not in values:
                values[program] = value
                self.write(key, "qemu" if key == "qemu" else label, program, f"{value:.4g}", "")
        print(f"{program}, {label}:", ", ".join(f"{key} {value:.3g}" for key, value in figures.items()), flush=True)

    def summarise(self, programs: list[str]) -> None:
        for key in ROWS:
            this, baseline = self.values.get((key, "this")), self.values.get((key, "baseline"))
            if this and baseline and all(this.values()) and all(baseline.values()):
                self.values[key, "this / baseline"] = {name: this[name] / baseline[name] for name in this}
        print(f"\n{'':26}{'':20}", *(f"{name:>7}" for name in [*programs, "all"]), " target")
        for (key, label), values in sorted(self.values.items(), key=lambda item: list(ROWS).index(item[0][0])):
            row = ROWS[key] if label in ("this", "baseline") else Row(ROWS[key].title)
            summary, target = row.summary(list(values.values())), row.target if label == "this" else ""
            self.write(key, label, "all", f"{summary:.4g}", target)
            print(f"{row.title:26}{label:20}", *(f"{values[name]:7.3g}" if name in values else " " * 7
                                                 for name in programs), f"{summary:7.3g} ", target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder that has the livesim program")
    parser.add_argument("--baseline", metavar="COMMIT|FOLDER", help="a second build, to measure in the same run")
    parser.add_argument("--programs", nargs="+", choices=SERIAL + THREADED, default=SERIAL + THREADED)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS),
                        help="each brings the one that it needs; chunks and server16 are for the threaded programs")
    parser.add_argument("--size", choices=["small", "medium", "long"], default="long",
                        help="for exec, setup and what follows it; the targets are for long")
    parser.add_argument("--limit", metavar="N", help="instructions for full, modern, flagship, cold, smarts and chunks")
    parser.add_argument("--longer", nargs="*", default=[], metavar="PROGRAM",
                        help="set these up again with ten times the rounds")
    parser.add_argument("--peer", nargs=2, action="append", default=[], metavar=("NAME", "COMMAND"),
                        help="another emulator for exec; the guest and its arguments follow the command")
    parser.add_argument("--csv", type=Path, help="for the figures (default: speed.csv in the build's folder)")
    options = parser.parse_args()

    build = options.build.resolve()
    builds = {"this": build}
    if options.baseline:
        builds["baseline"] = baseline_build(options.baseline, build)
    programs = [name for name in options.programs
                if set(options.parts) & set(THREADED_PARTS if name in THREADED else SERIAL_PARTS)]
    with (options.csv or build / "speed.csv").open("w", newline="") as file:
        results = Results(file)
        for program in programs:
            with tempfile.TemporaryDirectory() as folder:
                for label, figures in measure(builds, Guest(build / "workloads" / program, Path(folder)), options):
                    results.add(program, label, figures)
            builds = dict(reversed(builds.items()))
        results.summarise(programs)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        raise SystemExit(str(failure)) from None
