#!/usr/bin/env python3
"""Holds every method of estimating against `full`, on random programs and machines, and remembered runs against
fresh ones. A case depends on its seed alone. The folder of one that fails is kept, with its commands."""
import argparse
import concurrent.futures
import json
import os
import pathlib
import shutil
import statistics
import sys

from case import CHECKS, DEFAULT, LARGEST_ERROR, SMALL, Case, Finding

LEAST_HELD = 0.93
FORGIVEN_MISSES = 3  # among too few cases for that share to tell
SEEDS_FOR_ONE_AT_DEFAULT_SCALE = 100
# "points" is SimPoint's estimate beside `full` in the same intervals, and holds if it is within the largest error.
METHODS = ('run', 'smarts', 'chunks', 'simpoint', 'points')


def run_case(seed: int, build: pathlib.Path, folder: pathlib.Path, checks: list[str]) -> Case:
    folder /= str(seed)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    case = Case(seed, SMALL if seed % SEEDS_FOR_ONE_AT_DEFAULT_SCALE else DEFAULT, build, folder)
    try:
        case.run(checks)
    except RuntimeError as failure:
        case.faults.append(str(failure))
    case.faults += [f'{found.method} has a CPI of {found.value:.4g} for {found.truth:.4g}' for found in case.findings
                    if found.metric == 'cpi' and found.converged and abs(found.error) > LARGEST_ERROR]
    for fault in case.faults:
        print(f'seed {seed}: {fault}', flush=True)
    with open(folder.parent / 'findings.json', 'a', encoding='utf-8') as log:
        print(json.dumps({'seed': seed, 'findings': [found._asdict() for found in case.findings]}), file=log)
    if not case.faults:
        shutil.rmtree(folder)
    return case


def held_share(findings: list[Finding]) -> float | None:
    with_interval = [found.holds for found in findings if found.low is not None]
    return statistics.mean(with_interval) if with_interval else None


def summarise(method: str, findings: list[Finding]) -> bool:
    """Prints the method's row, and says whether its intervals held often enough."""
    of_cpi = [found for found in findings if found.metric == 'cpi']
    errors = [abs(found.error) for found in of_cpi]
    converged = [abs(found.error) for found in of_cpi if found.converged]
    held = held_share(of_cpi)
    rates_held = held_share([found for found in findings if found.metric != 'cpi' and found.truth >= 1])
    shares = ' | '.join('' if share is None else f'{100 * share:.1f}' for share in (held, rates_held))
    worst = f'{100 * max(converged):.2f}' if converged else ''
    print(f'| {method} | {len(of_cpi)} | {100 * statistics.mean(errors or [0]):.2f} | {len(converged)} | {worst} | '
          f'{shares} |')
    missed = sum(found.low is not None and not found.holds for found in of_cpi)
    return held is None or held >= LEAST_HELD or missed <= FORGIVEN_MISSES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('build', type=pathlib.Path)
    parser.add_argument('--folder', type=pathlib.Path, default='generated', help='for the cases, and findings.json')
    parser.add_argument('--first', type=int, default=1, help='seed')
    parser.add_argument('--cases', type=int, default=1000)
    parser.add_argument('--seeds', type=int, nargs='+', help='only these')
    parser.add_argument('--checks', nargs='+', choices=CHECKS, default=CHECKS, help='only these')
    parser.add_argument('--jobs', type=int, default=len(os.sched_getaffinity(0)))
    arguments = parser.parse_args()
    build, folder = arguments.build.resolve(), arguments.folder.resolve()
    os.environ['XDG_CACHE_HOME'] = str(folder / 'cache')
    (folder / 'findings.json').unlink(missing_ok=True)
    seeds = arguments.seeds or range(arguments.first, arguments.first + arguments.cases)
    with concurrent.futures.ThreadPoolExecutor(arguments.jobs) as pool:
        cases = list(pool.map(lambda seed: run_case(seed, build, folder, arguments.checks), seeds))
    shutil.rmtree(folder / 'cache', ignore_errors=True)
    print('| Method | Cases | CPI: mean error | Converged | Their worst error | CPI: held | Miss rates: held |')
    print('| --- ' * 7 + '|')
    held = [summarise(method, [found for case in cases for found in case.findings if found.method == method])
            for method in METHODS if method.replace('points', 'simpoint') in arguments.checks]
    return 0 if all(held) and not any(case.faults for case in cases) else 1


if __name__ == '__main__':
    sys.exit(main())
