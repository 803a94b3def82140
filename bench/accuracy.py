#!/usr/bin/env python3
"""Holds real estimates and comparisons against `full`, on machines whose state goes a long way back.

Every figure comes from the commands that a user would type. The results of `full` are kept in accuracy/, until LiveSim
or a plugin is built again. Under `taskset -c 0`, both sides of each speed have one processor.
"""

import argparse
import json
import math
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Iterable

BUNDLED = {name: [name] for name in ["image", "script", "solver", "paths", "heat", "spikes", "compiler", "orders"]}
BUNDLED["runs"] = ["--", "runs", "500000"]

LARGE_TAGE = "bpred: {plugin: tage, entries: 16K}\n"
MACHINES = {
    "modern": "extends: modern\n",
    "tage-256": "extends: hp\nbpred: {plugin: tage, entries: 256}\n",
    "tage-16K": "extends: hp\n" + LARGE_TAGE,
    "ship": "extends: hp\n" + LARGE_TAGE + "caches: {l3: {replacement: ship}}\n",
    "drrip": "extends: hp\n" + LARGE_TAGE + "caches: {l3: {replacement: drrip}}\n",
    "l3-16MiB": "extends: hp\n" + LARGE_TAGE + "caches: {l3: {size: 16 MiB}}\n",
    "stream": "extends: hp\n" + LARGE_TAGE + "caches: {l2: {prefetcher: stream}, l3: {size: 16 MiB}}\n",
}
PAIRS = [("tage-256", "tage-16K"), ("tage-16K", "ship"), ("tage-16K", "drrip"), ("l3-16MiB", "stream")]
RATES = ["bpred.mpki", "l1i.mpki", "l1d.mpki", "l2.mpki", "l3.mpki"]
TRAFFIC = "memory.reads"
COVERAGE = ".prefetcher.coverage"
OTHER_CORE = ["--set", "core.rob=128"]


@dataclass
class Finding:
    """One estimate beside its truth."""
    program: str
    machine: str
    metric: str
    truth: float
    value: float
    low: float
    high: float
    converged: bool
    samples: int
    is_whole: bool
    speeds: dict[str, float]  # times as fast as `full`, for the first estimate of CPI on a machine

    @property
    def error(self) -> float:
        return 100 * (self.value / self.truth - 1) if self.truth else 0.0

    @property
    def held(self) -> bool:
        return self.low <= self.truth <= self.high or math.isclose(self.value, self.truth)

    @property
    def width(self) -> float:
        return 100 * max(self.high - self.value, self.value - self.low) / self.value if self.value else 0.0


class Study:
    def __init__(self, build: Path, folder: Path, scratch: Path, own_machines: list[Path]) -> None:
        self.build, self.folder = build, folder
        for name, text in MACHINES.items():
            (scratch / f"{name}.yaml").write_text(text)
        paths = own_machines or [scratch / f"{name}.yaml" for name in MACHINES]
        self.machines = {path.stem: path.resolve() for path in paths}
        self.pairs = [(paths[0].stem, path.stem) for path in paths[1:]] if own_machines else PAIRS
        self.calibrator = self.machine(paths[0].stem) if own_machines else []
        self.seconds = 0.0  # of the latest command

    def livesim(self, command: str, *arguments: str) -> Any:
        words = [str(self.build / "livesim"), command, "--json", *arguments]
        start = time.monotonic()
        done = subprocess.run(words, cwd=self.folder, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        self.seconds = time.monotonic() - start
        if done.returncode != 0:
            raise SystemExit(f"{shlex.join(words)} went wrong:\n{done.stderr[-2000:].decode(errors='replace')}")
        return json.loads(done.stdout.splitlines()[-1])

    def machine(self, name: str) -> list[str]:
        return ["-m", str(self.machines[name])]

    def truth(self, program: str, target: list[str], machine: str) -> Any:
        path = self.build / "accuracy" / f"{program}-{machine}.json"
        built = max(each.stat().st_mtime for each in [self.build / "livesim", *self.build.glob("plugins/.libs/*.so")])
        if not path.exists() or path.stat().st_mtime < built:
            path.parent.mkdir(exist_ok=True)
            path.write_text(json.dumps(self.livesim("full", *self.machine(machine), *target)))
        return json.loads(path.read_text())

    def estimate(self, machine: str, seed: list[str], full_seconds: float,
                 is_first: bool) -> tuple[Any, dict[str, float]]:
        """Later seeds find samples remembered, and so does set-up's own machine, so those are not timed."""
        subprocess.run([self.build / "livesim", "machine", "check", self.machines[machine]], capture_output=True,
                       check=True)
        answer = self.livesim("run", "study", *seed, *self.machine(machine))
        if not is_first or self.machine(machine) == self.calibrator:
            return answer, {}
        speeds = {"new": full_seconds / self.seconds}
        self.livesim("run", "study", *seed, *self.machine(machine), *OTHER_CORE)
        return answer, speeds | {"core": full_seconds / self.seconds}

    def try_program(self, program: str, target: list[str], setups: range, draws: int) -> list[Finding]:
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            truths = dict(zip(self.machines, pool.map(partial(self.truth, program, target), self.machines)))
        findings = []

        def note(machine: str, answer: Any, metric: str, truth: float, speeds: dict[str, float]) -> None:
            found = answer["metrics"][metric]
            low, high = (found["value"] if found[end] is None else found[end] for end in ("low", "high"))
            findings.append(Finding(program, machine, metric, truth, found["value"], low, high, answer["converged"],
                                    answer["samples"], answer["method"] == "full", speeds))

        def true(machine: str, metric: str) -> float:
            return float(truths[machine]["metrics"][metric]["value"])

        for setup in setups:
            workload = self.livesim("setup", "study", "--seed", str(setup), *self.calibrator, *target)
            if abs(workload["instructions"] / next(iter(truths.values()))["instructions"] - 1) > 1e-5:
                raise SystemExit(f"{program} ran otherwise than under full; remove its files from accuracy/")
            for draw in range(draws):
                seed = ["--seed", str(setup * draws + draw)]
                for machine in self.machines:
                    answer, speeds = self.estimate(machine, seed, truths[machine]["seconds"], is_first=not draw)
                    note(machine, answer, "cpi", true(machine, "cpi"), speeds)
                    for metric in [*RATES, TRAFFIC, *(name for name in answer["metrics"] if name.endswith(COVERAGE))]:
                        note(machine, answer, metric, true(machine, metric), {})
                for baseline, machine in self.pairs:
                    answer = self.livesim("compare", "study", *seed, *self.machine(baseline), *self.machine(machine))
                    note(machine, answer, "speedup", true(baseline, "cpi") / true(machine, "cpi"), {})
            subprocess.run([self.build / "livesim", "stop", "study"], check=True, capture_output=True)
        return findings


def percent(flags: Iterable[bool]) -> float:
    return 100 * statistics.fmean(list(flags) or [float("nan")])


def of_metric(findings: list[Finding], metric: str) -> list[Finding]:
    return [each for each in findings if each.metric.endswith(metric)]


def rare(findings: list[Finding]) -> list[Finding]:
    return [each for each in findings if each.metric in RATES and each.truth < 1]


def worst_bias(findings: list[Finding], metric: str) -> float:
    """The mean error of one program on one machine, where it is largest."""
    errors: dict[tuple[str, str], list[float]] = {}
    for each in of_metric(findings, metric):
        if each.truth >= 1:
            errors.setdefault((each.program, each.machine), []).append(each.error)
    return max((abs(statistics.fmean(each)) for each in errors.values()), default=0)


def speed(findings: list[Finding], kind: str) -> float:
    return statistics.geometric_mean([each.speeds[kind] for each in findings if each.speeds] or [1])


def figures(findings: list[Finding]) -> list[tuple[str, float, str]]:
    """Each has a title, a value, and any bound that it is to keep."""
    cpi, pairs = of_metric(findings, "cpi"), of_metric(findings, "speedup")
    return [("CPI: mean error", statistics.fmean(abs(each.error) for each in cpi), "<= 0.7"),
            ("worst", max(abs(each.error) for each in cpi), "<= 2.5"),
            ("held", percent(each.held for each in cpi), ">= 93"),
            ("reach 2%", percent(each.converged for each in cpi), ">= 90"),
            ("samples", statistics.median(each.samples for each in cpi), ""),
            ("whole", percent(each.is_whole for each in cpi), ""),
            ("speed: new", speed(findings, "new"), ""),
            ("core", speed(findings, "core"), ""),
            ("held: l3", percent(each.held for each in of_metric(findings, "l3.mpki")), ">= 93"),
            ("reads", percent(each.held for each in of_metric(findings, TRAFFIC)), ">= 93"),
            ("coverage", percent(each.held for each in of_metric(findings, COVERAGE)), ">= 93"),
            ("bias: bpred", worst_bias(findings, "bpred.mpki"), "<= 3"),
            ("l3", worst_bias(findings, "l3.mpki"), "<= 5"),
            ("rare: held", percent(each.held for each in rare(findings)), ">= 90"),
            ("width", statistics.median([each.width for each in rare(findings)] or [0]), ""),
            ("pairs: error", statistics.fmean([abs(each.error) for each in pairs] or [math.nan]), ""),
            ("held", percent(each.held for each in pairs), ">= 93"),
            ("reach 0.5%", percent(each.converged for each in pairs), ">= 80"),
            ("samples", statistics.median([each.samples for each in pairs] or [0]), "")]


def print_row(name: str, cells: Iterable[tuple[str, str]]) -> None:
    print(f"{name:11}", *(f"{text:>{max(len(title), 6)}}" for title, text in cells), flush=True)


def keeps(value: float, bound: str) -> bool:
    if not bound or math.isnan(value):
        return True
    return value <= float(bound[2:]) if bound.startswith("<") else value >= float(bound[2:])


def outside_target(words: list[str]) -> list[str]:
    return words if "--" in words or words[0].endswith((".lsr", ".xz", ".gz")) else ["--", *words]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder that has the livesim program")
    parser.add_argument("--programs", nargs="*", choices=BUNDLED, help="the bundled ones to try (default: all)")
    parser.add_argument("--outside", nargs=2, action="append", default=[], metavar=("NAME", "COMMAND"),
                        help="another program, ready built, or a target as typed; repeatable")
    parser.add_argument("--folder", type=Path, default=Path.cwd(), help="in which those run")
    parser.add_argument("--machines", nargs="+", type=Path, default=[], metavar="FILE",
                        help="in place of the usual ones; set-up is on the first, and each is compared with it")
    parser.add_argument("--limit", help="end each program after so many instructions")
    parser.add_argument("--setups", type=int, default=1, help="of each program, with a seed each")
    parser.add_argument("--draws", type=int, default=2, help="seeds for the estimates from each set-up")
    parser.add_argument("--seed", type=int, default=1, help="of the first set-up")
    options = parser.parse_args()
    build = options.build.resolve()
    built = [name for name in BUNDLED if (build / "workloads" / name).exists()]
    targets = {name: BUNDLED[name] for name in (built if options.programs is None else options.programs)}
    targets.update({name: outside_target(shlex.split(command)) for name, command in options.outside})
    if options.limit:
        targets = {f"{name}-{options.limit}": ["--limit", options.limit, *target] for name, target in targets.items()}

    findings: list[Finding] = []
    with tempfile.TemporaryDirectory() as runtime:
        # If the study is cut short, its workload ends when this folder goes.
        os.environ["XDG_RUNTIME_DIR"] = os.environ["XDG_CACHE_HOME"] = runtime
        study = Study(build, options.folder, Path(runtime), options.machines)
        for program, target in targets.items():
            own = study.try_program(program, target, range(options.seed, options.seed + options.setups), options.draws)
            if not findings:
                print_row("in percent", ((title, title) for title, _, _ in figures(own)))
            print_row(program, ((title, f"{value:.3g}") for title, value, _ in figures(own)))
            findings += own
            (build / "accuracy" / "findings.json").write_text(json.dumps([vars(each) for each in findings]))
    print_row("all", ((title, f"{value:.3g}") for title, value, _ in figures(findings)))
    print_row("wanted", ((title, bound) for title, _, bound in figures(findings)))
    print(f"{len(of_metric(findings, 'cpi'))} estimates, {len(rare(findings))} rates below 1 MPKI and "
          f"{len(of_metric(findings, 'speedup'))} comparisons; accuracy/findings.json has each.")
    sys.exit(not all(keeps(value, bound) for _, value, bound in figures(findings)))


if __name__ == "__main__":
    main()
