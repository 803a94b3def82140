"""Random machines of one core, from what the bundled plugins say of themselves."""
import copy
import random
import re
from typing import Any

Node = dict[str, Any]

# Others depend on each other too much to be drawn alone, or make no difference to timing.
FIXED = {'size', 'ways', 'line', 'page', 'inclusion', 'levels', 'leaders', 'row_size', 'vector_length', 'refi', 'rfc'}
KIB = 1024


def number_of(text: str) -> float:
    digits, unit = re.findall(r'([\d.]+) ?(K?)', text)[0]
    return float(digits) * (KIB if unit else 1)


class Maker:
    def __init__(self, plugins: list[Node], chance: random.Random, last_level_bytes: int):
        self.plugins = {plugin['name']: plugin for plugin in plugins}
        self.chance = chance
        self.last_level_bytes = last_level_bytes

    def value_of(self, parameter: Node) -> Any:
        """A number is within a factor of four of its default."""
        if parameter['type'] == 'boolean':
            return self.chance.random() < 0.5
        if parameter['type'] == 'choice':
            return self.chance.choice(parameter['choices'])
        value = (number_of(parameter['default']) or 4) * self.chance.choice((0.25, 0.5, 2, 4))
        value = min(max(value, parameter['minimum']), parameter['maximum'])
        return value if parameter['type'] == 'real' else max(int(value), 1)

    def vary(self, part: Node, share: float, types: tuple[str, ...] = ()) -> Node:
        for parameter in self.plugins[part['plugin']]['parameters']:
            if parameter['name'] not in FIXED and (not types or parameter['type'] in types) and \
                    self.chance.random() < share:
                part[parameter['name']] = self.value_of(parameter)
        return part

    def part(self, *names: str) -> Node:
        return self.vary({'plugin': self.chance.choice(names)}, 0.1)

    def part_of_kind(self, kind: str) -> Node:
        return self.part(*(name for name, plugin in self.plugins.items() if plugin['kind'] == kind))

    def cache(self, sizes: tuple[int, ...], latency: int, below: str) -> Node:
        cache: Node = {'latency': latency, **self.part('cache'), 'size': self.chance.choice(sizes), 'next': below,
                       'ways': self.chance.choice((2, 4, 8, 8, 16))}
        if self.chance.random() < (0.5 if below == 'memory' else 0.1):
            cache['replacement'] = self.part_of_kind('replacement')
            if cache['replacement']['plugin'] == 'drrip':
                cache['replacement']['leaders'] = 4
        if self.chance.random() < 0.2:
            cache['prefetcher'] = self.part_of_kind('prefetcher')
        return cache

    def caches(self) -> Node:
        first, last = (16 * KIB, 32 * KIB, 32 * KIB, 64 * KIB), self.last_level_bytes
        caches = {'l1i': self.cache(first, 2, 'l2'), 'l1d': self.cache(first, 4, 'l2'),
                  'l2': self.cache((last // 8, last // 4), 11, 'l3'),
                  'l3': self.cache((last // 2, last, last * 3 // 2), 20, 'memory')}
        caches['l3']['inclusion'] = self.chance.choice(('non-inclusive', 'non-inclusive', 'inclusive', 'exclusive'))
        if caches['l3']['inclusion'] != 'exclusive' and self.chance.random() < 0.1:
            caches['l3']['line'] = 128
        return caches

    def machine(self) -> Node:
        """It may have a mistake, such as a shortest history that is longer than the longest."""
        machine: Node = {kind: self.part_of_kind(kind) for kind in ('bpred', 'btb', 'ras', 'indirect')}
        machine['core'] = self.part_of_kind('core') if self.chance.random() < 0.3 else self.part('ooo')
        machine['caches'] = self.caches()
        machine['memory'] = self.part('fixed', 'dram')
        for kind in ('frontend', 'memdep'):
            if machine['core']['plugin'] == 'ooo' and self.chance.random() < 0.25:
                machine[kind] = self.part_of_kind(kind)
        if self.chance.random() < 0.25:
            machine['tlbs'] = {'itlb': self.part('tlb'), 'dtlb': self.part('tlb')}
            machine['walker'] = self.part('radix', 'radix', 'fixed')
        if self.chance.random() < 0.2:
            machine['physical_pages'] = 4 * KIB
        if self.chance.random() < 0.3:
            machine['power'] = 'analytic'
        return machine

    def changed(self, machine: Node) -> Node:
        """The changes after which most is remembered are the likeliest to find too much remembered."""
        machine = copy.deepcopy(machine)
        parts = parts_of(machine)
        change = self.chance.choice(('timing', 'timing', 'parameters', 'predictor', 'last level'))
        if change == 'timing':
            machine['frequency'] = f'{self.chance.randint(1, 5)} GHz'
            for part in parts:
                is_all_timing = self.plugins[part['plugin']]['kind'] in ('core', 'memory', 'memdep')
                self.vary(part, 0.5, ('cycles', 'real') if is_all_timing else ('cycles',))
        elif change == 'parameters':
            self.vary(self.chance.choice(parts), 0.3)
        elif change == 'predictor':
            machine['bpred'] = self.part_of_kind('bpred')
        else:
            machine['caches']['l3'] = self.caches()['l3']
        return machine


def without_timed_contents(machine: Node) -> Node:
    """Its caches are also such that the history's filter hides nothing from them, which it would from a level that is
    inclusive. Its second level is so large that LiveCache does not stand in for the history."""
    machine = {key: copy.deepcopy(part) for key, part in machine.items() if key not in ('frontend', 'tlbs', 'walker')}
    machine['caches']['l2']['size'] = machine['caches']['l3']['size'] // 4
    for name, cache in machine['caches'].items():
        cache.pop('prefetcher', None)
        if cache.get('inclusion') == 'inclusive':
            del cache['inclusion']
        if name.startswith('l1'):
            cache.pop('replacement', None)
            cache['ways'] = min(cache['ways'], cache['size'] // (4 * KIB))
    return machine


def parts_of(node: Node) -> list[Node]:
    inner = [part for value in node.values() if isinstance(value, dict) for part in parts_of(value)]
    return [node] + inner if 'plugin' in node else inner
