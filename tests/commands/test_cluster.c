/* Many machines. What needs several programs at once is driven from Python. */
#include "tests/support.h"

#ifdef LIVESIM_CLUSTER
#include "base/random.h"
#include "cluster/task_queue.h"

#include <unistd.h>

SUITE(cluster);

static void run_in_own_network(const char *script)
{
    succeed("unshare --net --uts %s " PYTHON "%s", geteuid() ? "--map-current-user --keep-caps" : "", script);
}

Test(cluster, it_gives_the_numbers_of_one_machine)
{
    run_in_own_network("cluster_answers.py " TEST_PLUGINS " Answers");
}

Test(cluster, strangers_and_malformed_messages_are_refused)
{
    run_in_own_network("cluster_answers.py " TEST_PLUGINS " Guards");
}

Test(cluster, workers_may_die_return_and_come_late)
{
    setenv("LIVESIM_PLUGIN_PATH", TEST_PLUGINS, true);
    run_in_own_network("cluster_network.py");
}

Test(cluster, slurm_starts_and_releases_workers)
{
    run_in_own_network("cluster_slurm.py");
}

Test(cluster, what_cannot_work_is_refused_at_once)
{
    expect_refusal(2, "none is up", "livesim run --cluster image");
    expect_refusal(2, "--partition=big is for Slurm", "livesim run --partition big image");
    expect_refusal(2, "belongs with \"livesim cluster\"", "livesim run --cluster --slurm 2 image");
    expect_refusal(2, "as in --srun=--mem=4G", "livesim run --slurm 2 --srun mem image");
    expect_refusal(2, "is not an address", "livesim cluster --listen 127.0.0.1:70000");
    expect_refusal(2, "lacks a port", "livesim worker 127.0.0.1");
    expect_refusal(2, "does not have the keys", "livesim worker --keys-from-stdin 127.0.0.1:1");
    expect_refusal(1, "needs Slurm's commands", "PATH=/nowhere " LIVESIM " cluster --slurm 1 --listen 127.0.0.1");
}

enum { TASKS = 3000 };

static void note_assignment(void *holders, struct member *member, const struct task *task)
{
    struct member **holder = (struct member **)holders + task->ticket;
    cr_assert(!member->gone && member->load <= (task->lengthy ? 1 : 2) * member->jobs);
    cr_assert(!*holder || (*holder)->gone, "task %lu is in two hands", task->ticket);
    *holder = member;
}

Test(cluster, every_task_is_done_once_whoever_comes_and_goes)
{
    static struct member *holders[TASKS + 1];
    static unsigned done[TASKS + 1];
    struct random random = random_seeded(1, RANDOM_TESTS);
    struct task_queue queue;
    task_queue_open(&queue);
    for (size_t finished = 0, steps = 0; finished < TASKS; task_queue_assign(&queue, note_assignment, holders)) {
        cr_assert(steps++ < 100UL * TASKS, "a task was lost");
        uint64_t chance = random_below(&random, 100);
        struct member *member = queue.jobs ? queue.present[random_below(&random, queue.present_count)] : NULL;
        if (!member || chance < 2) {
            task_queue_join(&queue, "", (struct reader){0}, 1 + (unsigned)random_below(&random, 3));
        } else if (chance < 4) {
            task_queue_drop(&queue, member);
        } else if (chance < 45 && queue.tickets < TASKS) {
            task_queue_add(&queue, 1 + random_below(&random, 50))->lengthy = chance < 8;
        } else if (member->load) {
            struct task *task = task_queue_find(member, TAILQ_LAST(&member->tasks, tasks)->ticket);
            cr_assert(holders[task->ticket] == member && !done[task->ticket]++);
            task_queue_finish(member, task);
            finished++;
        }
    }
    task_queue_close(&queue);
}

Test(cluster, a_task_goes_to_who_has_its_data)
{
    struct member *members[3], *holders[1 + 2 * COUNT_OF(members)] = {0};
    struct task_queue queue;
    task_queue_open(&queue);
    for (size_t i = 0; i < COUNT_OF(members); i++)
        task_queue_note_holding(&queue, members[i] = task_queue_join(&queue, "", (struct reader){0}, 1), 10 + i);
    static const size_t wanted[] = {2, 2, 0, 1, 0, 1};
    for (size_t i = 0; i < COUNT_OF(wanted); i++)
        task_queue_add(&queue, 10 + wanted[i]);
    task_queue_assign(&queue, note_assignment, holders);
    for (size_t i = 0; i < COUNT_OF(wanted); i++)
        cr_expect_eq(holders[i + 1], members[wanted[i]], "task %zu", i);
    task_queue_close(&queue);
}
#endif
