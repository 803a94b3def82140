#!/usr/bin/env python3
"""Holds every method against `full` in one piece, for its error and its time. It needs an otherwise idle machine."""

import argparse
import heapq
import json
import os
import statistics
import subprocess
import tempfile
import time
from typing import Any

SERIAL = {
    "steal, 2 jobs": "full --jobs 2",
    "steal, 8 jobs": "full --jobs 8 --warm livecache",
    "steal, 32 jobs": "full --jobs 32 --warm livecache",
    "equal, 8 jobs": "full --jobs 8 --warm livecache --chunking equal",
    "offline, 8 jobs": "full --jobs 8 --warm livecache --chunking offline",
    "smarts": "run --method smarts",
    "smarts, livecache": "run --method smarts --warm livecache",
    "simpoint --warm livecache": "run --method simpoint --warm livecache",
    "live": "run",
}
THREADED = {
    "online, 2 jobs": "full --jobs 2",
    "offline, 8 jobs": "full --jobs 8 --chunking offline",
}


def run(livesim: str, command: str, target: list[str]) -> tuple[Any, float]:
    start = time.monotonic()
    done = subprocess.run([livesim, *command.split(), "--json", *target], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{command} {' '.join(target)} went wrong:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1]), time.monotonic() - start


def makespan(chunks: list[dict[str, float]], workers: int) -> float:
    """The time on so many processors and one for the fast-forwarder, from the processor time of each chunk. That goes
    on to the next chunk only once it has handed one to a worker."""
    free, handed, reached = [0.0] * workers, 0.0, 0.0
    for chunk in chunks:
        handed = max(handed + max(chunk["ready_seconds"] - reached, 0), heapq.heappop(free))
        reached = chunk["ready_seconds"]
        heapq.heappush(free, handed + chunk["seconds"])
    return max(free)


def study(livesim: str, programs: list[str], machine: list[str], methods: dict[str, str]) -> None:
    """Where there are more jobs than processors, the speed-up is computed."""
    rows: dict[str, list[tuple[float, float]]] = {name: [] for name in methods}
    for program in programs:
        truth, serial_seconds = run(livesim, "full", [*machine, program])
        print(f"{program}: CPI {truth['metrics']['cpi']['value']:.6g} in {serial_seconds:.1f} s")
        for name, command in methods.items():
            result, seconds = run(livesim, command, [*machine, program])
            words = command.split()
            jobs = int(words[words.index("--jobs") + 1]) if "--jobs" in words else 0
            computed = jobs > len(os.sched_getaffinity(0))
            speedup = serial_seconds / (makespan(result["chunks"], jobs) if computed else seconds)
            error = result["metrics"]["cpi"]["value"] / truth["metrics"]["cpi"]["value"] - 1
            rows[name].append((abs(error), speedup))
            print(f"  {name:18} {error:+8.3%} {speedup:6.2f} times as fast{' (computed)' if computed else ''}; "
                  f"{len(result.get('chunks', [])) or result['samples']} pieces", flush=True)
    for name, row in rows.items():
        errors, speedups = zip(*row)
        print(f"{name:18} mean error {statistics.fmean(errors):.3%}, largest {max(errors):.3%}; "
              f"{statistics.geometric_mean(speedups):.2f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("livesim", help="the program")
    parser.add_argument("--programs", nargs="*", default=["image", "script", "solver", "paths", "heat", "spikes"])
    parser.add_argument("--threaded", nargs="*", default=["kmeans", "server"], help="programs for four cores")
    parser.add_argument("--methods", nargs="+", choices=SERIAL | THREADED, default=list(SERIAL | THREADED))
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as runtime:
        os.environ["XDG_RUNTIME_DIR"] = os.environ["XDG_CACHE_HOME"] = runtime
        subprocess.run([options.livesim, "machine", "check", "hp"], capture_output=True, check=True)
        studies: list[tuple[list[str], list[str], dict[str, str]]] = [
            (options.programs, [], SERIAL), (options.threaded, ["--set=cores=4"], THREADED)]
        for programs, machine, offered in studies:
            methods = {name: command for name, command in offered.items() if name in options.methods}
            if programs and methods:
                study(options.livesim, programs, machine, methods)


if __name__ == "__main__":
    main()
