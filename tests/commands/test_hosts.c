/* What differs between the hosts that LiveSim runs on, and must make no difference to its answers. */
#include "base/resources.h"
#include "tests/support.h"

#include <string.h>
#include <unistd.h>

SUITE(hosts);

/* A memory whose latency is the sum of what its parts say. */
static double latency_with(const char *environment)
{
    json_t *result =
        result_of(succeed("%s livesim run --json --set memory=./mine.c --limit 1 image:small", environment));
    return value_of(result, "memory.latency_sum");
}

Test(hosts, a_compiled_plugin_follows_everything_that_went_into_it)
{
    write_text("mine.c", "#include <livesim/plugin.h>\n#include <number.h>\nint helper(void), archived(void);\n"
                         "int shared(void);\nstruct mine { uint64_t latency_sum; };\n"
                         "static struct livesim_response serve(void *self, const struct livesim_request *request) {\n"
                         "((struct mine *)self)->latency_sum = 1 + NUMBER + helper() + archived() + shared() + EXTRA;\n"
                         "return (struct livesim_response){request->cycle}; }\n"
                         "static const struct livesim_memory_functions functions = {serve};\n"
                         "static const struct livesim_counter counters[] = {\n"
                         "LIVESIM_COUNTER(struct mine, latency_sum, \"\"), {0}};\n"
                         "LIVESIM_PLUGIN(MEMORY, struct mine, functions, .name = \"mine\", .counters = counters);\n");
    write_text("compiler", "#!/bin/sh\nexec cc -DEXTRA=0 \"$@\"\n");
    const char *libraries =
        "for name in archived shared; do echo \"int $name(void) { return $(cat $name); }\" >$name.c; "
        "done; cc -c -fPIC archived.c && ar rcs lib/libarchived.a archived.o && "
        "cc -shared -fPIC shared.c -o lib/libshared.so";
    succeed("mkdir first second lib; chmod +x compiler; echo 0 | tee archived >shared; %s; "
            "echo '#define NUMBER 0' >second/number.h; echo '#define HELP 0' >help.h; "
            "printf '#include \"help.h\"\\nint helper(void) { return HELP; }\\n' >helper.c",
            libraries);
    const char *environment = "CC=./compiler LIVESIM_CFLAGS=\"-Ifirst -isystem second helper.c -Llib -larchived "
                              "-lshared -Wl,-rpath,$PWD/lib\"";
    const char *const edits[] = {
        "true",
        "sed -i 's/= 1 + NUMBER/= 2 + NUMBER/' mine.c",
        "sed -i 's/HELP;/HELP + 1;/' helper.c",
        "echo '#define HELP 1' >help.h",
        "echo '#define NUMBER 1' >second/number.h",
        "echo '#define NUMBER 2' >first/number.h",
        text("echo 1 >archived; %s", libraries),
        text("echo 1 >shared; %s", libraries),
        "sed -i s/EXTRA=0/EXTRA=1/ compiler",
    };
    for (size_t i = 0; i < COUNT_OF(edits); i++) {
        succeed("%s; sleep 0.02", edits[i]);
        cr_expect_eq(latency_with(environment), (double)i + 1, "after %s", edits[i]);
    }
    const char *count = "ls livesim/modules | wc -l", *before = succeed("%s", count).output;
    latency_with(environment);
    cr_expect_str_eq(succeed("%s", count).output, before);
    latency_with(text("%s unshare --uts %s sh -c 'hostname elsewhere && exec \"$@\"' -", environment,
                      geteuid() ? "--map-current-user --keep-caps" : ""));
    cr_expect_str_neq(succeed("%s", count).output, before);
}

Test(hosts, a_guest_has_the_stack_that_it_or_its_user_asks_for)
{
    expect_refusal(128 + 11, "its 8 MiB stack overflowed; --stack gives it more", "livesim exec -- " GUESTS "limits 9");
    cr_expect_str_eq(succeed("livesim exec --stack 10MiB -- " GUESTS "limits 9").output, "done\n");
    cr_expect_str_eq(succeed("livesim exec --stack 32GiB -- " GUESTS "limits 1100").output, "done\n");
    expect_refusal(128 + 11, "its 1 MiB stack", "livesim exec --stack 1MiB -- " GUESTS "limits 2");
    const char *raised = succeed("livesim exec -- " GUESTS "limits 64 raise").output;
    cr_expect(strstr(raised, "not permitted") && strstr(raised, "done"), "%s", raised);

    /* Both last through a replay and a library. */
    write_text("suite.yaml", "workloads: [{program: " GUESTS "limits, arguments: [40], stack: 48 MiB}]\n");
    const char *brief = "--window 1K --lead 1K --checkpoints 20";
    succeed("livesim run %s suite.yaml && livesim setup deep %s --stack 48MiB -- " GUESTS "limits 40 && "
            "livesim full deep && livesim stop deep && livesim run %s --timed -- " GUESTS "limits 40 raise",
            brief, brief, brief);
}

Test(hosts, limits_and_owners_are_as_under_qemu)
{
    cr_expect_str_eq(succeed("livesim exec -- " GUESTS "limits 2>&1").output,
                     succeed("qemu-riscv64 " GUESTS "limits").output);
}

Test(hosts, the_folder_of_a_static_program_changes_no_result)
{
    const char *folders[] = {"a", text("%0200d", 0)};
    json_t *metrics[2];
    for (size_t i = 0; i < 2; i++)
        metrics[i] = json_object_get(
            result_of(succeed("mkdir %s && cd $_ && cp " WORKLOADS "script . && livesim full --json -- ./script 3 1",
                              folders[i])),
            "metrics");
    cr_expect(json_equal(metrics[0], metrics[1]));
    write_text("own.c", "#include <unistd.h>\nint main(void) { char path[999];\n"
                        "return write(1, path, readlink(\"/proc/self/exe\", path, sizeof path)) < 0; }\n");
    cr_expect_str_eq(succeed(GUEST_CC " -static own.c -o a/own && livesim exec -- a/own").output,
                     succeed("printf %%s \"$(realpath a/own)\"").output);
}

/* In a mount namespace, so that /tmp and /run are the test's own. */
Test(hosts, workloads_need_no_runtime_folder_and_outlast_that_of_a_login)
{
    write_text("session", "set -e; mkdir tmp run; mount --bind run /run; mkdir -p /run/user/$UID\n"
                          "[[ $PATH == /tmp/* ]] || mount --bind tmp /tmp\n"
                          "export XDG_RUNTIME_DIR=/run/user/$UID XDG_CACHE_HOME=/run/cache; cd /run\n"
                          "livesim setup lasting$$ --limit 100K image:small; rmdir /run/user/$UID\n"
                          "livesim run lasting$$; livesim stop lasting$$\n"
                          "livesim trace -o t.gz --limit 1K image:small; livesim full t.gz\n");
    succeed("unshare --mount %s bash session", geteuid() ? "--map-current-user --keep-caps" : "");
}

/* All is within a PID namespace of the test's own. Wherever `stop` runs, bystanders have every number that a keeper can
 * have in its namespace. One keeper cannot be seen from there, and the other has another number. */
Test(hosts, stop_ends_a_keeper_of_another_pid_namespace_and_nobody_else)
{
    write_text("keep", "livesim setup $1 --jobs 1 --limit 100K image:small >&2; echo >ready; exec sleep 600\n");
    write_text("stop", "set -e; for i in {1..60}; do sleep 600 & done\n"
                       "unshare --pid --fork bash keep seen & read <ready\n"
                       "livesim stop hidden >&2; livesim stop seen >&2; livesim list >&2; jobs -r | wc -l\n");
    write_text("both", "set -e; mkfifo ready; unshare --pid --fork bash keep hidden & read <ready\n"
                       "unshare --pid --fork bash stop\n"
                       "while grep -qs '(livesim-keeper) [^Z]' /proc/[0-9]*/stat; do sleep 0.01; done\n");
    struct ran ran = succeed("timeout -s KILL 300 unshare --pid --kill-child --mount-proc %s bash both",
                             geteuid() ? "--map-current-user --keep-caps" : "");
    cr_expect_str_eq(ran.output, "61\n");
    cr_expect(strstr(ran.errors, "No workloads"), "%s", ran.errors);
}

/* Returns what goes before a command. */
static const char *with_large_pages(int kibibytes)
{
    succeed("cc -O2 -shared -fPIC -D_GNU_SOURCE -DHOST_PAGE_BYTES=%d " SOURCE_DIR "/tests/large_pages.c -o pages%d.so",
            kibibytes << 10, kibibytes);
    return text("ASAN_OPTIONS=$ASAN_OPTIONS:verify_asan_link_order=0 LD_PRELOAD=$PWD/pages%d.so", kibibytes);
}

Test(hosts, guests_map_protect_and_fork_alike_on_pages_of_any_size)
{
    static const char *const guests[] = {"mappings", "processes", "signals", "linking"};
    const char *hosts[] = {with_large_pages(16), with_large_pages(64)};
    succeed("cp " GUESTS "library.so .");
    for (size_t i = 0; i < COUNT_OF(guests); i++) {
        struct ran usual = shell("livesim exec -- " GUESTS "%s", guests[i]);
        cr_assert(*usual.output);
        for (size_t j = 0; j < COUNT_OF(hosts); j++) {
            struct ran large = shell("%s livesim exec -- " GUESTS "%s", hosts[j], guests[i]);
            cr_expect_eq(large.status, usual.status, "%s: %s", guests[i], large.errors);
            cr_expect_str_eq(large.output, usual.output);
        }
    }
    expect_refusal(2, "with pages of 4 KiB; use --engine interpreter",
                   text("%s livesim exec --engine jit -- " GUESTS "mappings", hosts[0]));
}

Test(hosts, results_are_the_same_on_pages_of_any_size)
{
    static const char *const commands[] = {
        "run --fresh --engine interpreter --limit 400K --checkpoints 20 --window 2K --lead 2K script:small",
        "run --fresh --engine interpreter --checkpoints 20 --window 2K --lead 2K -- " GUESTS "inheritance discard 20",
        "run --fresh --set cores=2 " SOURCE_DIR "/tests/libraries/threads-3.lpl",
        "full " SOURCE_DIR "/tests/recordings/1.lsr",
        "full t.gz",
    };
    const char *host = with_large_pages(64);
    succeed("%s livesim trace -o t.gz --limit 30K script:small", host);
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const char *rest = strchr(commands[i], ' ');
        const char *command = text("livesim %.*s --json%s", (int)(rest - commands[i]), commands[i], rest);
        cr_expect(json_equal(json_object_get(result_of(succeed("%s %s", host, command)), "metrics"),
                             json_object_get(result_of(succeed("%s", command)), "metrics")),
                  "%s", command);
    }
}

static void write_in(const char *path, const char *content)
{
    succeed("mkdir -p $(dirname %s)", path);
    write_text(path, content);
}

/* The files are as the kernel's Documentation/admin-guide describes them. */
Test(hosts, control_groups_of_both_versions_limit_processors_and_memory)
{
    cr_expect(cgroup_processors("absent") == UINT64_MAX && cgroup_available_bytes("absent") == UINT64_MAX);

    write_in("new/cgroup", "0::/job/step\n");
    write_in("new/mountinfo", "30 23 0:26 / unified rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n");
    write_in("unified/job/step/cpu.max", "max 100000\n");
    write_in("unified/job/step/memory.max", "max\n");
    cr_expect(cgroup_processors("new") == UINT64_MAX && cgroup_available_bytes("new") == UINT64_MAX);
    write_in("unified/job/cpu.max", "125000 50000\n");
    write_in("unified/job/memory.max", "1000\n");
    write_in("unified/job/memory.current", "700\n");
    write_in("unified/job/memory.stat", "anon 400\ninactive_file 200\nactive_file 100\n");
    cr_expect(cgroup_processors("new") == 3 && cgroup_available_bytes("new") == 600);

    /* A container, which sees its own group as the root. */
    write_in("old/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/docker/1\n3:memory:/docker/1/inner\n");
    write_in("old/mountinfo", "1 0 0:1 /other set rw - cgroup cgroup rw,cpuset\n"
                              "2 0 0:2 /docker/1 cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
                              "3 0 0:3 /docker/1 memory rw - cgroup cgroup rw,memory\n");
    write_in("cpu/cpu.cfs_quota_us", "-1\n");
    write_in("cpu/cpu.cfs_period_us", "100000\n");
    write_in("memory/memory.limit_in_bytes", "9223372036854771712\n");
    cr_expect(cgroup_processors("old") == UINT64_MAX && cgroup_available_bytes("old") == UINT64_MAX);
    write_in("cpu/cpu.cfs_quota_us", "50000\n");
    write_in("memory/inner/memory.limit_in_bytes", "5000\n");
    write_in("memory/inner/memory.usage_in_bytes", "4000\n");
    write_in("memory/inner/memory.stat", "inactive_file 1\ntotal_inactive_file 500\ntotal_active_file 250\n");
    cr_expect(cgroup_processors("old") == 1 && cgroup_available_bytes("old") == 1750);
}

Test(hosts, traces_are_read_however_their_tools_have_compressed_them)
{
    succeed("for name in t t.zst; do livesim trace -o $name --limit 30K script:small || exit; done; "
            "zstd -dc t.zst | cmp - t && zstd --long=28 <t >28.zst && zstd --long=31 <t >31.zst && "
            "gzip <t >padded.gz && head -c 300000 /dev/zero >>padded.gz && cat padded.gz padded.gz >holed.gz && "
            "head -c -5 31.zst >cut.zst");
    json_t *plain = json_object_get(full_result("t"), "metrics");
    static const char *const names[] = {"t.zst", "28.zst", "31.zst", "padded.gz"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        cr_expect(json_equal(plain, json_object_get(full_result("%s", names[i]), "metrics")));
    expect_refusal(2, "damaged", "livesim full holed.gz");
    expect_refusal(2, "damaged", "livesim full cut.zst");
}

/* With no timing, the counts of a run are the sum of those of its parts, if the second goes on from the first. */
Test(hosts, warmup_trains_the_machine_and_is_not_counted)
{
    const char *machine =
        "--json --lead 10K --set bpred=tage --set caches.l2.replacement=ship --set caches.l2.size=64KiB";
    json_t *whole = result_of(succeed("livesim full %s --limit 3M script:small", machine)),
           *first = result_of(succeed("livesim full %s --limit 2M script:small", machine)),
           *second = result_of(succeed("livesim full %s --warmup 2M --limit 1M script:small", machine)),
           *sampled = result_of(succeed("livesim run %s --warmup 2M --limit 1M --window 10K script:small", machine));
    cr_expect_eq(number_of(second, "instructions"), 1e6);
    expect_refusal(2, "so --warmup 90000000 leaves nothing",
                   "livesim full --guest-output out --warmup 90M script:small");
    cr_expect(strstr(succeed("livesim full --warmup 30M --limit 9M script:small").errors, "before its --limit"));
    expect_refusal(2, "mine.c is a plugin, and a machine is", "livesim full -m mine.c script:small");
    static const char *const counts[] = {"bpred.mispredictions", "l2.misses"};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        double rest = value_of(whole, counts[i]) - value_of(first, counts[i]);
        cr_expect_eq(value_of(second, counts[i]), rest);
        cr_expect_float_eq(value_of(sampled, counts[i]), rest, 0.001 * rest);
    }
}
