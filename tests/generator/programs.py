"""Random programs, as arguments of tests/guests/parts.c."""
import random
from typing import NamedTuple


class Kind(NamedTuple):
    step_instructions: int  # roughly
    details: tuple[int, ...]


# Strides that are no multiple of 8, and offsets from 57 to 63, make accesses that cross lines.
KINDS = {
    'sweep': Kind(7, (8, 13, 60, 64, 100, 264, 4156)),
    'fill': Kind(6, (8, 13, 60, 64, 100, 264, 4156)),
    'look_up': Kind(14, (8, 57, 60, 63, 64)),
    'update': Kind(13, (8, 57, 60, 63, 64)),
    'compare': Kind(150, (24, 40, 100)),
    'vectors': Kind(11, (4, 12, 68, 260)),
    'branches': Kind(15, (7, 60, 900, 10000, 10 ** 9)),
    'calls': Kind(21, (5, 100, 3000, 10 ** 9)),
    'code': Kind(38, (1, 7, 61)),
    'arithmetic': Kind(11, (1, 5, 1000)),
}
MOST_FORKS = 40


def random_part(chance: random.Random, instructions: float, rounds: int, largest_bytes: int, may_fork: bool) -> str:
    name = chance.choice(list(KINDS))
    # A part that runs in few of many rounds is a burst.
    period = min(chance.choice((1, 1, 1, 2, rounds // 8 + 1, rounds // 2 + 1, rounds)), rounds)
    turns = len(range(period // 2, rounds, period))
    steps = max(round(instructions / turns / KINDS[name].step_instructions), 1)
    size = round(2 ** chance.uniform(13, largest_bytes.bit_length() - 1))
    forks = may_fork and turns <= MOST_FORKS and chance.random() < 0.2
    return f'{name}:{steps}:{size}:{chance.choice(KINDS[name].details)}:{period}:{forks:d}'


def random_program(chance: random.Random, instructions: int, largest_bytes: int, may_fork: bool) -> list[str]:
    """With few rounds the parts are phases, and with many they take turns within a window."""
    rounds = chance.choice((1, 3, 10, 40, 300, 2000))
    shares = [10 ** chance.uniform(-2, 0) for _ in range(chance.randint(2, 6))]
    return [str(rounds)] + [random_part(chance, instructions * share / sum(shares), rounds, largest_bytes, may_fork)
                            for share in shares]
