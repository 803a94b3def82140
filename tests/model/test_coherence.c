/* The directory and the interconnects, against the rules of the protocol and arithmetic. */
#include "core/machine/internals.h"
#include "plugins/coherence/mesi.h"
#include "tests/support.h"

SUITE(coherence);

static struct chip *build(const char *name, const char *settings)
{
    struct error error;
    struct machine *machine = machine_create(machine_named(name, settings), &error);
    cr_assert(machine, "%s", error.message);
    return machine->chip;
}

/* Returns the cycles that it took. */
static uint64_t touch(struct chip *chip, unsigned core, enum livesim_cause cause, uint64_t address, uint64_t cycle)
{
    struct livesim_request request = {.address = address,
                                      .cycle = cycle,
                                      .bytes = 8,
                                      .core = (uint16_t)core,
                                      .cause = cause,
                                      .writes = cause == LIVESIM_CAUSE_STORE};
    struct machine *own = chip->cores[core];
    return livesim_access(cause == LIVESIM_CAUSE_FETCH ? &own->fetch : &own->data, &request).cycle - cycle;
}

struct holding {
    uint64_t holders, writers;
};

static struct holding holding_of(struct chip *chip, uint64_t line)
{
    struct holding holding = {0};
    for (unsigned core = 0; core < chip->description->core_count; core++) {
        unsigned held = chip->coherence.snoop(&chip->coherence, core, line, LIVESIM_SNOOP_LOOK);
        holding.holders |= (uint64_t)(held != 0) << core;
        holding.writers |= (uint64_t)((held & LIVESIM_HELD_DIRTY) != 0) << core;
    }
    return holding;
}

/* NULL if the line is as the protocol wants it. `may_hold` has the cores that used it since its last store. */
static const char *fault_in(struct chip *chip, uint64_t line, uint64_t may_hold)
{
    struct mesi *directory = chip->directory->state;
    struct holding found = holding_of(chip, line);
    uint64_t place = lines_find(&directory->lines, line / 64);
    struct entry entry = place == NOWHERE ? (struct entry){0} : directory->table[place];
    return found.holders & ~may_hold        ? "a core has a copy from before the last store"
           : found.holders & ~entry.holders ? "the directory does not know of a holder"
           : found.writers && !entry.owned  ? "a line is written, and the directory has it as shared"
           : entry.owned && entry.holders & (entry.holders - 1) ? "the directory has two owners"
                                                                : NULL;
}

#define SMALL                                                                                          \
    "caches.l1d.size=512 caches.l1d.ways=2 caches.l1i.size=256 caches.l1i.ways=2 caches.l2.size=1KiB " \
    "caches.l2.ways=4 caches.l3.size=2KiB "

Test(coherence, there_is_one_writer_or_many_readers_and_the_directory_knows_them)
{
    enum { LINES = 48, STEPS = 4000, BASE = 0x40000 };
    static const char *const machines[] = {
        SMALL "cores=2",
        SMALL "cores=5 interconnect=ring directory.entries=16 directory.ways=2",
        SMALL "cores=6 interconnect=mesh caches.l3.inclusion=inclusive caches.l2.inclusion=exclusive",
        SMALL "cores=4 interconnect=torus caches.l2.shared=true per_core.1.caches.l1d.size=256",
    };
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        struct chip *chip = build("hp", machines[i]);
        struct random random = random_seeded(i, RANDOM_TESTS);
        uint64_t may_hold[LINES] = {0}, shared_seen = 0;
        for (uint64_t step = 0; step < STEPS; step++) {
            unsigned core = (unsigned)random_below(&random, chip->description->core_count);
            uint64_t line = random_below(&random, 1 + random_below(&random, LINES)), choice = random_below(&random, 8);
            enum livesim_cause cause = choice < 2   ? LIVESIM_CAUSE_STORE
                                       : choice < 7 ? LIVESIM_CAUSE_LOAD
                                                    : LIVESIM_CAUSE_FETCH;
            touch(chip, core, cause, BASE + 64 * line, 50 * step);
            may_hold[line] = (cause == LIVESIM_CAUSE_STORE ? 0 : may_hold[line]) | 1UL << core;
            struct holding now = holding_of(chip, BASE + 64 * line);
            shared_seen += (now.holders & (now.holders - 1)) != 0;
            if (!(now.holders >> core & 1) || (cause == LIVESIM_CAUSE_STORE && now.writers != 1UL << core))
                cr_assert_fail("machine %zu, step %lu: core %u does not have the line as it used it", i, step, core);
            for (uint64_t other = 0; other < LINES; other++)
                if (fault_in(chip, BASE + 64 * other, may_hold[other]))
                    cr_assert_fail("machine %zu, step %lu: %s", i, step,
                                   fault_in(chip, BASE + 64 * other, may_hold[other]));
        }
        cr_expect_gt(shared_seen, STEPS / 10);
        cr_expect(i != 1 || ((struct mesi *)chip->directory->state)->evictions > 0);
        machine_destroy(chip->cores[0]);
    }
}

Test(coherence, a_line_passes_between_cores_in_the_sum_of_the_latencies)
{
    /* The line's home is node 0. A hop takes 3 cycles, and a line two more. */
    enum { LINE = 0x40000, PRIVATE = 4 + 11, HOP = 3, DATA = 2, LOOKUP = 2, TRANSFER = 30 };
    struct chip *chip = build("hp", "cores=4");
    cr_expect_eq(touch(chip, 1, LIVESIM_CAUSE_LOAD, LINE, 1000), PRIVATE + HOP + LOOKUP + 20 + 110 + HOP + DATA);
    cr_expect_eq(touch(chip, 1, LIVESIM_CAUSE_STORE, LINE, 2000), 4, "a line that is held exclusively needs no asking");
    cr_expect_eq(touch(chip, 2, LIVESIM_CAUSE_LOAD, LINE, 3000), PRIVATE + HOP + LOOKUP + HOP + TRANSFER + HOP + DATA);
    cr_expect_eq(touch(chip, 3, LIVESIM_CAUSE_LOAD, LINE, 4000), PRIVATE + HOP + LOOKUP + 20 + HOP + DATA);
    cr_expect_eq(touch(chip, 3, LIVESIM_CAUSE_STORE, LINE, 5000), 4 + HOP + LOOKUP + HOP + TRANSFER + HOP);
    touch(chip, 1, LIVESIM_CAUSE_LOAD, LINE, 6000);
    const struct mesi *directory = chip->directory->state;
    cr_expect(directory->upgrades == 1 && directory->invalidations == 2 && directory->transfers == 2 &&
              directory->coherence_misses == 1);
    machine_destroy(chip->cores[0]);
}

Test(coherence, each_topology_has_its_mean_distance)
{
    static const struct {
        const char *name;
        double hops; /* between two of 16 nodes, which may be the same */
    } cases[] = {
        {"crossbar", 15 / 16.0}, {"ring", 16 / 4.0}, {"mesh", 2 * (4 * 4 - 1) / (3 * 4.0)}, {"torus", 2 * 4 / 4.0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct chip *chip =
            build("lp", text("cores=16 interconnect.plugin=%s interconnect.hop_latency=5 interconnect.router_latency=0",
                             cases[i].name));
        uint64_t cycles = 0;
        for (uint16_t pair = 0; pair < 16 * 16; pair++)
            cycles +=
                chip->coherence.send(&chip->coherence, &(struct livesim_message){.from = pair / 16, .to = pair % 16});
        cr_expect_eq((double)cycles, 5 * 256 * cases[i].hops, "%s", cases[i].name);
        machine_destroy(chip->cores[0]);
    }
}

Test(coherence, a_machine_whose_cores_cannot_be_joined_is_refused_with_the_line)
{
    static const char *const cases[][2] = {
        {"caches:\n  l2: {shared: true}\n  l3: {shared: false}",
         "m.yaml:5:16: caches.l3 is private, and lies below l2"},
        {"caches:\n  l1d: {shared: true}", "m.yaml:4:17: caches.l1d cannot be shared"},
        {"caches:\n  l2: {line: 128}",
         "m.yaml:4:14: caches.l2.line: the private levels of several cores must have one size"},
        {"caches:\n  l1i: {next: memory}", "m.yaml:4:15: instructions go on to memory and data to l3"},
        {"interconnect:\n  plugin: mesh\n  columns: 4",
         "m.yaml:5:12: interconnect.columns: a grid of 4 by 2 has 8 nodes, and the machine has 6"},
        {"directory: none", "m.yaml:3:12: several cores cannot do without their directory"},
        {"per_core:\n  4-6: {core: inorder}", "m.yaml:4:3: per_core: there is no core 6"},
        {"per_core:\n  big: {core: inorder}", "m.yaml:4:3: per_core: \"big\" does not name cores"},
        {"per_core:\n  0-1: {core: inorder}\n  1: {bpred: tage}", "m.yaml:5:3: per_core: core 1 is named twice"},
        {"per_core:\n  0: {caches: {l3: {size: 1 MiB}}}", "m.yaml:4:3: per_core.0 changes a shared level"},
        {"per_core:\n  0: {core: {robb: 1}}", "m.yaml:4:14: core has no parameter \"robb\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_text("m.yaml", text("extends: hp\ncores: 6\n%s\n", cases[i][0]));
        expect_refusal(2, cases[i][1], "livesim machine check m.yaml");
    }
    expect_refusal(2, "it goes from 1 to 64", "livesim machine check hp --set cores=65");
}
