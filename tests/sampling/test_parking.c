/* Warmed machines that wait for the next command. The truth is a run that parks nothing beforehand. */
#include "core/sampling/passes/kept_states.h"
#include "tests/support.h"

#include <signal.h>
#include <string.h>
#include <sys/resource.h>

SUITE(parking);

#define SET_UP "livesim setup w --checkpoints 40 --window 20K --lead 20K --skip 2M --limit 6M -- orders 12000 15000"
#define SMALL_CACHES "--set caches.l2.size=64KiB --set caches.l3.size=1MiB "

static struct ran run(const char *machine, const char *change)
{
    return succeed("livesim run --json --progress " SMALL_CACHES "%s %s w", machine, change);
}

static bool played_history(struct ran ran)
{
    return strstr(ran.output, "\"history\",");
}

static void expect_fresh_numbers(struct ran ran, const char *machine, const char *change)
{
    cr_expect(json_equal(json_object_get(result_of(ran), "metrics"),
                         json_object_get(result_of(run(machine, text("--fresh %s", change))), "metrics")),
              "%s %s", machine, change);
}

Test(parking, bundled_caches_are_not_played_again_for_a_change_of_core_or_timing)
{
    static const char *const machines[] = {
        "-m modern --set caches.l3.replacement=ship",
        "--set caches.l2.prefetcher=bestoffset --set caches.l2.replacement=drrip --set caches.l2.replacement.leaders=4 "
        "--set caches.l3.inclusion=exclusive --set caches.l3.replacement=random --set memory=dram",
        "-m modern --set caches.l2.replacement=lru --set caches.l3.replacement=srrip --set "
        "caches.l3.inclusion=inclusive",
        "-m flagship",
    };
    succeed(SET_UP);
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        const char *change = strstr(machines[i], "bestoffset") || strstr(machines[i], "flagship")
                                 ? "--set core.rob=48 --set memory.cas=20" /* it hears of latencies */
                                 : "--set core.rob=48 --set caches.l2.latency=20";
        cr_expect(played_history(run(machines[i], "")));
        struct ran kept = run(machines[i], change);
        cr_expect(!played_history(kept) && !strstr(kept.output, "provisional"), "%s", machines[i]);
        expect_fresh_numbers(kept, machines[i], change);
    }
    succeed("livesim stop w");
    cr_expect_eq(find_processes("livesim-state", NULL, 0) + find_processes("livesim-states", NULL, 0), 0);
}

#define SCATTERED "--set caches.l3.replacement=./scattered.c"

/* LRU, with its clock in a global and its table on the heap. */
static void write_scattered_policy(void)
{
    succeed(
        "sed -e 's/^struct lru {/static uint64_t uses; &/; s/++self->uses/++uses/; s/host->allocate(host,/calloc(/' "
        "-e 's/.keeps_latest = true, .self_contained = true//; 1i #include <stdlib.h>' " SOURCE_DIR
        "/plugins/replacement/lru.c >scattered.c");
}

Test(parking, a_plugin_keeps_its_globals_and_its_heap_for_another_core)
{
    write_scattered_policy();
    succeed(SET_UP);
    cr_expect(played_history(run(SCATTERED, "")));
    static const char *const changes[] = {"--set core.rob=48", "--set core=inorder", "--set core.width=2"};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        struct ran kept = run(SCATTERED, changes[i]);
        cr_expect_not(played_history(kept), "%s", changes[i]);
        expect_fresh_numbers(kept, SCATTERED, changes[i]);
    }
    succeed("livesim stop w");
    cr_expect_eq(stray_processes(), 0);
}

Test(parking, a_state_that_is_lost_costs_only_time)
{
    static const char *const names[] = {"livesim-state", "livesim-states"};
    write_scattered_policy();
    succeed(SET_UP);
    run(SCATTERED, "");
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        pid_t found[20];
        size_t count = smaller(find_processes(names[i], found, COUNT_OF(found)), COUNT_OF(found));
        cr_assert_gt(count, 0, "%s", names[i]);
        while (count)
            kill(found[--count], SIGKILL);
        const char *change = text("--set core.rob=%zu", 48 + i);
        expect_fresh_numbers(run(SCATTERED, change), SCATTERED, change);
    }
    succeed("livesim stop w");
    cr_expect_eq(stray_processes(), 0);
}

Test(parking, unused_states_are_ended_only_when_room_is_short)
{
    struct rlimit usual;
    write_scattered_policy();
    succeed(SET_UP);
    run(SCATTERED, "");
    cr_expect_gt(kept_make_room(1).states, 40);
    cr_expect_eq(find_processes("livesim-state", NULL, 0), 40);
    getrlimit(RLIMIT_NPROC, &usual);
    setrlimit(RLIMIT_NPROC, &(struct rlimit){200, usual.rlim_max});
    uint64_t room = kept_make_room(1).states;
    setrlimit(RLIMIT_NPROC, &usual);
    cr_expect_eq(room, 200 / 4);
    cr_expect_eq(find_processes("livesim-state", NULL, 0), 0);
    expect_fresh_numbers(run(SCATTERED, "--set core.rob=48"), SCATTERED, "--set core.rob=48");
    succeed("livesim stop w");
}

Test(parking, states_end_with_a_command_that_has_no_named_workload)
{
    write_scattered_policy();
    succeed(SET_UP " && livesim save w w.lpl && livesim stop w && livesim sweep core.rob=48,64 " SCATTERED " w.lpl");
    cr_expect_eq(stray_processes(), 0);
}
