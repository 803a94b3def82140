"""One random program on one random machine, by every method."""
import contextlib
import json
import math
import pathlib
import random
import shlex
import subprocess
from typing import Iterator, NamedTuple

from machines import Maker, Node, without_timed_contents
from programs import random_program

MIB = 1 << 20
LARGEST_ERROR = 0.05


class Scale(NamedTuple):
    instructions: int
    last_level_bytes: int
    interval: int  # of SimPoint
    lead: str
    setup: str


# Most cases are a twentieth of a real study, so that many fit in a short time.
SMALL = Scale(4_000_000, MIB // 2, 50_000, '--lead 50K', '--window 10K --checkpoints 80')
DEFAULT = Scale(80_000_000, 4 * MIB, 1_000_000, '', '')
CHECKS = ['run', 'smarts', 'chunks', 'simpoint', 'remembered', 'windows']
# Any difference at all between a remembered and a fresh run is a fault, so a short region will do.
REMEMBERED_REGION = '--limit 400K --lead 6K --window 2K --checkpoints 32'
# Every window is sampled, after a lead that is too short to make up for anything.
EVERY_WINDOW = '--checkpoints 1000 --window 10K --lead 1K'
SHORT_INSTRUCTIONS = 700_000

# Each metric on the left counts some of the events that the one on the right does.
LAWS = [(f'{level}.{part}', f'{level}.{whole}') for level in ('l1i', 'l1d', 'l2', 'l3')
        for part, whole in (('misses', 'reads'), ('misses', 'accesses'), ('accesses', 'requests'))] + \
    [('l3.misses', 'memory.reads'), ('memory.accesses', 'memory.reads'), ('l3.misses', 'l2.reads'),
     ('bpred.mispredictions', 'bpred.branches')]


class Finding(NamedTuple):
    """An estimate of a metric beside the truth."""
    method: str
    metric: str
    value: float
    low: float | None
    high: float | None
    truth: float
    converged: bool

    @property
    def error(self) -> float:
        return self.value / self.truth - 1

    @property
    def holds(self) -> bool:
        return self.low is not None and self.high is not None and self.low <= self.truth <= self.high


class Case:
    """Its files stay in its folder, with a script of its commands."""

    def __init__(self, seed: int, scale: Scale, build: pathlib.Path, folder: pathlib.Path):
        self.seed, self.scale, self.build, self.folder = seed, scale, build, folder
        self.chance = random.Random(seed)
        self.findings: list[Finding] = []
        self.faults: list[str] = []
        self.name = f'case{seed}'
        self.maker = Maker(self.events('plugin list'), self.chance, scale.last_level_bytes)

    def attempt(self, command: str) -> subprocess.CompletedProcess[str]:
        with open(self.folder / 'commands', 'a', encoding='utf-8') as script:
            print('livesim', command, file=script)
        return subprocess.run([self.build / 'livesim', *shlex.split(command)], cwd=self.folder, text=True,
                              capture_output=True, stdin=subprocess.DEVNULL, check=False)

    def succeed(self, command: str) -> str:
        done = self.attempt(command)
        if done.returncode:
            raise RuntimeError(f'livesim {command}: {done.stderr.strip()}')
        return done.stdout

    def events(self, command: str) -> list[Node]:
        options, dashes, program = command.partition(' -- ')
        return [json.loads(line) for line in self.succeed(f'{options} --json{dashes}{program}').splitlines()]

    def result(self, command: str) -> Node:
        return self.events(command)[-1]

    def write_machine(self, name: str, like: Node | None = None) -> Node:
        while True:
            machine = self.maker.changed(like) if like else self.maker.machine()
            (self.folder / name).write_text(json.dumps(machine, indent=1), encoding='utf-8')
            if self.attempt(f'machine check {name}').returncode != 2:
                return machine

    def make_target(self, name: str, instructions: int, largest_bytes: int) -> str:
        """A recording of the host's own build leaves children out, so that has none."""
        is_native = self.chance.random() < 0.2
        words = random_program(self.chance, instructions, largest_bytes, not is_native)
        program = self.build / 'tests/guests' / ('native/parts' if is_native else 'parts')
        (self.folder / name).symlink_to(program)
        target = f'-- ./{name} {" ".join(words)}'
        if is_native:
            self.succeed(f'record -o {name}.lsr {target}')
        return f'{name}.lsr' if is_native else target

    def note(self, method: str, result: Node, truth: Node) -> None:
        metrics = result['metrics']
        for name in ('cpi', 'bpred.mpki', 'l1d.mpki', 'l2.mpki', 'l3.mpki'):
            value = truth['metrics'][name]['value']
            if value > 0:
                self.findings.append(Finding(method, name, **metrics[name], truth=value,
                                             converged=result['converged']))
        for part, whole in LAWS:
            if metrics[part]['value'] > metrics[whole]['value'] * (1 + 1e-9):
                self.faults.append(f'{method} has more {part} than {whole}: '
                                   f'{metrics[part]["value"]:.6g} and {metrics[whole]["value"]:.6g}')

    def check_simpoint(self, target: str, intervals: list[Node], truth: Node) -> None:
        """How well its points stand for the run is up to the method, but they must be as in the whole run."""
        result = self.result(f'run --method simpoint --interval {self.scale.interval} --jobs 1 {target}')
        self.note('simpoint', result, truth)
        cpi = sum(point['weight'] * intervals[point['start'] // self.scale.interval]['values']['cpi']
                  for point in result['simpoints'])
        value = result['metrics']['cpi']['value']
        self.findings.append(Finding('points', 'cpi', value, value / (1 + LARGEST_ERROR), value / (1 - LARGEST_ERROR),
                                     cpi, False))

    @contextlib.contextmanager
    def set_up(self, arguments: str) -> Iterator[None]:
        self.succeed(f'setup {self.name} --seed {self.seed} --jobs 1 {arguments}')
        try:
            yield
        finally:
            self.attempt(f'stop {self.name}')

    def check_remembered(self, machine: Node) -> None:
        commands = []
        for step in range(3):
            machine = self.write_machine(f'changed{step}.yaml', machine)
            commands.append(f'run -m changed{step}.yaml --ci 50% --seed {self.chance.randint(1, 2)} {self.name}')
        remembered = [self.result(f'{command} --jobs 1') for command in commands][-1]
        fresh = self.result(f'{commands[-1]} --jobs 2 --fresh')
        differing = [name for name, found in fresh['metrics'].items() if found != remembered['metrics'][name]]
        if differing:
            self.faults.append(f'remembered runs differ from --fresh in {", ".join(differing[:4])}')

    def check_windows(self, machine: Node, calibrated: str) -> None:
        """Where timing has no say in what the caches hold, warming must leave them just as the whole run does."""
        (self.folder / 'plain.yaml').write_text(json.dumps(without_timed_contents(machine)), encoding='utf-8')
        # LiveCache fills the caches of hp. It is exact only for the last level, and leaves the others to the lead.
        machines = {'-m plain.yaml': ('l1i', 'l1d', 'l2', 'l3'), '-m hp': ('l3',)}
        program = self.make_target('short', SHORT_INSTRUCTIONS, MIB // 2)
        with self.set_up(f'{calibrated} {EVERY_WINDOW} {program}'):
            for option, levels in machines.items():
                truth = self.result(f'full {option} {self.name}')['metrics']
                found = self.result(f'run {option} --estimator simple --ci 0.01% --jobs 1 {self.name}')['metrics']
                for name in (f'{level}.misses' for level in levels):
                    value, right = found[name]['value'], truth[name]['value']
                    if not math.isclose(value, right, rel_tol=0.03, abs_tol=50):
                        self.faults.append(f'with {option}, all windows have {value:.0f} {name} for {right:.0f}')

    def check_methods(self, checks: list[str], program: str, calibrated: str) -> None:
        target = f'-m machine.yaml --seed {self.seed} {self.scale.lead} {program}'
        *intervals, truth = self.events(f'full --interval {self.scale.interval} --metric cpi {target}')
        if 'run' in checks:
            with self.set_up(f'{calibrated} {self.scale.lead} {self.scale.setup} {program}'):
                self.note('run', self.result(f'run -m machine.yaml --seed {self.seed} --jobs 1 {self.name}'), truth)
        if 'smarts' in checks:
            self.note('smarts', self.result(f'run --method smarts --jobs 1 {target}'), truth)
        if 'chunks' in checks:
            self.note('chunks', self.result(f'full --jobs 2 {target}'), truth)
        if 'simpoint' in checks:
            self.check_simpoint(target, intervals, truth)

    def run(self, checks: list[str]) -> None:
        machine = self.write_machine('machine.yaml')
        program = self.make_target('parts', self.scale.instructions, 4 * self.scale.last_level_bytes)
        calibrated = f'-m {self.chance.choice(("machine.yaml", "machine.yaml", "hp", "lp"))}'
        if set(checks) - {'remembered', 'windows'}:
            self.check_methods(checks, program, calibrated)
        if 'remembered' in checks:
            self.chance.seed(f'remembered {self.seed}')
            with self.set_up(f'{calibrated} --skip {self.chance.choice((0, 200_000))} {REMEMBERED_REGION} {program}'):
                self.check_remembered(machine)
        if 'windows' in checks:
            self.chance.seed(f'windows {self.seed}')
            self.check_windows(machine, calibrated)
