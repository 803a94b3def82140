"""Recording through QEMU: its speed against plain QEMU, its size, and `run` against `full` on what it wrote."""
import argparse
import json
import os
import pathlib
import subprocess
import tempfile
import time
from typing import Any

TOP = pathlib.Path(__file__).resolve().parent.parent
SCRIPT = """
import json, re
rows = [{"number": i / 7, "text": "word%d " % (i % 97) * 5} for i in range(12000)]
counts = {}
for row in sorted(json.loads(json.dumps(rows)), key=lambda row: row["text"]):
    for word in re.findall(r"\\w+", row["text"]):
        counts[word] = counts.get(word, 0) + 1
"""


def timed(command: list[str], environment: dict[str, str]) -> tuple[float, int]:
    """Its seconds, and the most KiB that one of its processes had."""
    start = time.monotonic()
    process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return time.monotonic() - start, usage.ru_maxrss


def result(livesim: str, *arguments: str) -> Any:
    lines = subprocess.run([livesim, *arguments, "--json"], check=True, capture_output=True, text=True).stdout
    return [event for event in map(json.loads, lines.splitlines()) if event["event"] == "result"][-1]


def report(livesim: str, name: str, plain: list[str], recording: list[str], machine: list[str]) -> None:
    environment = {"PATH": os.environ["PATH"], "LIVESIM": livesim}
    plain_seconds, _ = timed(plain, environment)
    seconds, kibibytes = timed(recording, environment)
    full, run = (result(livesim, command, *machine, "it.lsr") for command in ("full", "run"))
    count, metrics = full["instructions"], full["metrics"]
    print(f"| {name} | {count / 1e6:.0f} | {count / 1e6 / seconds:.0f} | {seconds / plain_seconds:.1f} | "
          f"{kibibytes / 1024:.0f} | {os.path.getsize('it.lsr') / count:.2f} | "
          f"{100 * (run['metrics']['cpi']['value'] / metrics['cpi']['value'] - 1):+.2f}% | "
          f"{100 * metrics['kernel.instruction_share']['value']:.0f}% |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("livesim")
    parser.add_argument("--machine", default="modern")
    options = parser.parse_args()
    livesim, machine = str(pathlib.Path(options.livesim).resolve()), ["-m", options.machine]
    compiler = subprocess.check_output(["gcc", "-print-prog-name=cc1"], text=True).strip()
    programs = {"python3": ["/usr/bin/python3", "-c", SCRIPT],
                "cc1": [compiler, "-quiet", "-O2", "in.i", "-o", "out.s"]}
    print("| Recording | Instructions, M | M a second | Times QEMU's | MiB | Bytes each | "
          "`run` against `full` | Kernel |")
    print("| --- " * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        subprocess.run(["gcc", "-E", "-D_GNU_SOURCE", "-I", TOP, TOP / "base/bytes.c", "-o", "in.i"], check=True)
        for name, command in programs.items():
            recording = [livesim, "record", "-o", "it.lsr", "--", *command]
            report(livesim, name, ["qemu-x86_64", *command], recording, machine)
        subprocess.run([TOP / "examples/system/build", "system"], check=True)
        # In LiveSim's place, this runs QEMU's own command line.
        pathlib.Path("plain").write_text('#!/bin/sh\nshift 4\nexec "$@"\n')
        os.chmod("plain", 0o755)
        record = [str(TOP / "examples/system/record"), "system", "it.lsr", "1"]
        report(livesim, "the example system", ["env", "LIVESIM=./plain", *record], record, machine)


if __name__ == "__main__":
    main()
