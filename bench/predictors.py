#!/usr/bin/env python3
"""Prints each bundled predictor's storage, and its wrong directions per thousand instructions over whole runs."""

import argparse
import json
import os
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import Any

PROGRAMS = ["image", "script", "solver", "paths", "heat", "spikes"]
PREDICTORS = ["bimodal", "gshare", "twolevel", "hybrid", "perceptron", "ogehl", "tage", "tagescl"]


def simulate(livesim: str, predictor: str, size: str) -> list[Any]:
    command = [livesim, "full", "--json", "--guest-output", os.devnull, "--set", "core=functional", "--set",
               f"bpred={predictor}", *(f"{program}:{size}" for program in PROGRAMS)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise SystemExit(done.stderr)
    return [json.loads(line)["metrics"] for line in done.stdout.splitlines()[:len(PROGRAMS)]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("livesim", help="the program")
    parser.add_argument("--size", choices=["small", "medium", "long"], default="small")
    options = parser.parse_args()

    print("| Predictor | Bits |", " | ".join(PROGRAMS), "| Mean |\n|" + " --- |" * (len(PROGRAMS) + 3))
    means = {}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = pool.map(lambda name: simulate(options.livesim, name, options.size), PREDICTORS)
        for name, runs in zip(PREDICTORS, results):
            rates = [run["bpred.direction_mpki"]["value"] for run in runs]
            means[name] = statistics.fmean(rates)
            print(f"| `{name}` | {runs[0]['bpred.storage_bits']['value']:,.0f} |",
                  *(f"{rate:.2f} |" for rate in [*rates, means[name]]), flush=True)
    if not means["tage"] < means["gshare"] < means["bimodal"]:
        raise SystemExit("MISSED: TAGE should beat gshare, and gshare bimodal")


if __name__ == "__main__":
    main()
