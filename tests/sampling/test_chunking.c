/* full in chunks, held against full in one piece and against arithmetic; and its time series. */
#include "studies/whole_run/speed_profile.h"
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(chunking);

#define SCRIPT "--limit 4M --lead 200K script:small"
/* Every fourth instruction is a load from a ring of 2 MiB, which only the L3 holds. */
#define CHASE "--skip 2M --limit 600K --lead 10K -- kernels chase2048 9000000"

static size_t chunk_count(const json_t *result)
{
    return json_array_size(json_object_get(result, "chunks"));
}

static bool notes(const json_t *result, const char *words)
{
    const char *note = json_string_value(json_object_get(result, "note"));
    return note && strstr(note, words);
}

Test(chunking, every_scheme_counts_each_instruction_once_and_is_near_one_piece)
{
    cr_expect(notes(full_result("--jobs 2 --chunking offline " SCRIPT), "there was no reference run"));
    json_t *truth = full_result(SCRIPT);
    cr_expect_null(json_object_get(truth, "chunks"));
    static const char *const schemes[] = {"equal", "offline", "steal"};
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        json_t *result = full_result("--jobs 3 --chunking %s " SCRIPT, schemes[i]), *chunk;
        cr_expect_str_eq(json_string_value(json_object_get(result, "chunking")), schemes[i]);
        cr_expect(i == 2 ? chunk_count(result) > 3 : chunk_count(result) == 3, "%s", schemes[i]);
        size_t index;
        double position = 0;
        json_array_foreach (json_object_get(result, "chunks"), index, chunk) {
            cr_expect_eq(number_of(chunk, "start"), position);
            position += number_of(chunk, "instructions");
        }
        cr_expect_eq(position, 4e6);
        cr_expect_eq(number_of(result, "instructions"), 4e6);
        cr_expect_eq(value_of(result, "bpred.branches"), value_of(truth, "bpred.branches"));
        cr_expect_float_eq(value_of(result, "cpi") / value_of(truth, "cpi"), 1, 0.02, "%s", schemes[i]);
    }

    /* With all structures warmed all the way, only the pipeline is cut. */
    json_t *warmed = full_result("--jobs 3 --warm continuous " SCRIPT);
    cr_expect_eq(value_of(warmed, "bpred.mispredictions"), value_of(truth, "bpred.mispredictions"));
    cr_expect_eq(value_of(warmed, "l3.misses"), value_of(truth, "l3.misses"));
    cr_expect_float_eq(value_of(warmed, "cpi") / value_of(truth, "cpi"), 1, 1e-4);
}

/* The prefetcher works only if it had timing at its thousandth access, which only the first chunk gives it. */
Test(chunking, what_warming_gets_wrong_shows_at_a_seam_and_is_simulated_again)
{
    write_text("moody.c", "#include <livesim/plugin.h>\n"
                          "struct moody { uint64_t accesses; bool works; };\n"
                          "static size_t observe(void *instance, const struct livesim_request *request,\n"
                          "                      enum livesim_outcome outcome, uint64_t *addresses)\n"
                          "{\n"
                          "    struct moody *self = instance;\n"
                          "    self->works |= ++self->accesses == 1000 && request->cycle > 1000;\n"
                          "    addresses[0] = request->address + 4096;\n"
                          "    return self->works;\n"
                          "}\n"
                          "static const struct livesim_prefetcher_functions functions = {.observe = observe};\n"
                          "LIVESIM_PLUGIN(PREFETCHER, struct moody, functions, .name = \"moody\");\n");
    const char *run = "--set caches.l1d.prefetcher=./moody.c --lead 20K --interval 100K -- " GUESTS
                      "parts 1 sweep:150000:8000000:13:1:0";
    struct ran whole = succeed("livesim full --json %s", run),
               chunked = succeed("livesim full --json --jobs 2 %s", run);
    double truth = value_of(result_of(whole), "cycles");
    cr_expect_gt(value_of(full_result("--jobs 2 --chunks 4 %s", run), "cycles"), 1.1 * truth);
    cr_expect(value_of(result_of(chunked), "cycles") == truth && chunk_count(result_of(chunked)) == 2);
    cr_expect(notes(result_of(chunked), "one worker simulated the run again"));
    size_t series_bytes = (size_t)(strstr(whole.output, "\"result\"") - whole.output);
    cr_expect(series_bytes > 1000 && strncmp(whole.output, chunked.output, series_bytes) == 0);
    cr_expect_eq(stray_processes(), 0);
}

Test(chunking, chunks_that_fit_at_their_seams_count_each_instruction_once)
{
    const char *run = "--set caches.l2.prefetcher=nextline " SCRIPT;
    json_t *truth = full_result("%s", run), *result = full_result("--jobs 2 %s", run);
    cr_expect(chunk_count(result) > 2 && !json_object_get(result, "note"));
    cr_expect_eq(value_of(result, "bpred.branches"), value_of(truth, "bpred.branches"));
    cr_expect_float_eq(value_of(result, "cpi") / value_of(truth, "cpi"), 1, 0.01);
}

Test(chunking, the_guest_reads_and_writes_once)
{
    struct ran plain = succeed("seq 20000 >input; livesim full --json -- filter one <input"),
               chunked = succeed("livesim full --json --jobs 3 --lead 10K -- filter two <input");
    cr_expect_geq(chunk_count(result_of(chunked)), 3);
    cr_expect(strstr(plain.errors, "filter ") && strcmp(chunked.errors, plain.errors) == 0);
    cr_expect_str_eq(read_text("two"), read_text("one"));
    cr_expect_eq(number_of(result_of(chunked), "instructions"), number_of(result_of(plain), "instructions"));
}

Test(chunking, a_policy_warms_what_it_names)
{
    static const struct {
        const char *policy;
        bool fills_l3;
    } cases[] = {
        {"livecache", true},       {"structures:l3", true},     {"structures:bpred,l2", true}, {"detailed:300K", true},
        {"functional:300K", true}, {"structures:bpred", false}, {"detailed:10K", false},       {"cold", false}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double cpi = value_of(full_result("--jobs 2 --chunks 4 --warm %s " CHASE, cases[i].policy), "cpi");
        cr_expect(cases[i].fills_l3 ? fabs(cpi - 35.0 / 4) < 0.05 : cpi > 100.0 / 4, "%s: %g", cases[i].policy, cpi);
    }
}

/* With the history the fast-forwarder would run the plugin too, and race the workers to its fault. */
#define FAULTY                                                                  \
    "livesim full --json --jobs 2 --warm livecache --plugin-path " TEST_PLUGINS \
    " --set bpred=faulty --set bpred.after=50000 --limit 2M --lead 100K script:small --set bpred.fault="

Test(chunking, the_work_of_a_killed_process_is_done_again)
{
    json_t *undisturbed = json_object_get(result_of(succeed(FAULTY "none")), "metrics");
    static const char *const faults[][2] = {{"killed-once", "the worker from instruction"},
                                            {"orphaned-once", "the emulator was killed"}};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct ran ran = succeed("rm -rf killed; " FAULTY "%s", faults[i][0]);
        cr_expect(strstr(ran.errors, faults[i][1]) && strstr(ran.errors, "its work is done again"), "%s", ran.errors);
        cr_expect(json_equal(json_object_get(result_of(ran), "metrics"), undisturbed), "%s", faults[i][0]);
    }
    struct ran doomed = shell(FAULTY "killed");
    cr_expect(doomed.status == 1 && !*doomed.output && strstr(doomed.errors, "that has happened 3 times"), "%s",
              doomed.errors);
    expect_refusal(1, "the plugin \"faulty\"", FAULTY "crash");
    expect_refusal(1, "hangs", "LIVESIM_PLUGIN_SECONDS=1 " FAULTY "loop --set bpred.after=150000 --warm continuous");
    cr_expect_eq(stray_processes(), 0);
}

Test(chunking, more_chunks_than_the_run_can_fill_are_reduced_with_a_note)
{
    json_t *few = full_result("--jobs 64 --limit 1300K --lead 100K image:small"),
           *one = full_result("--jobs 2 -- kernels chain 10");
    cr_expect(chunk_count(few) == 3 && notes(few, "fills only 3 chunks of 400K instructions or more, and not 64"));
    cr_expect(chunk_count(one) == 1 && notes(one, "fills only 1 chunk "));
    cr_expect_eq(value_of(one, "cycles"), value_of(full_result("-- kernels chain 10"), "cycles"));
}

Test(chunking, workloads_traces_and_hot_spots_can_be_chunked)
{
    succeed("livesim trace -o t.champsimtrace --limit 500K image:small && livesim setup mine --limit 500K --lead 20K "
            "image:small");
    static const char *const targets[] = {"--lead 20K t.champsimtrace", "mine"};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        json_t *result = full_result("--jobs 2 --warm continuous %s", targets[i]);
        cr_expect_gt(chunk_count(result), 2);
        cr_expect_eq(value_of(result, "bpred.mispredictions"),
                     value_of(full_result("%s", targets[i]), "bpred.mispredictions"));
    }
    json_t *tops[2];
    for (int jobs = 1; jobs <= 2; jobs++)
        tops[jobs - 1] = json_array_get(
            json_object_get(
                event_of(succeed("livesim full --json --hotspots --jobs %d --lead 10K -- kernels chain 5000", jobs),
                         "hotspots", 0),
                "functions"),
            0);
    cr_expect_str_eq(json_string_value(json_object_get(tops[1], "name")), "main");
    cr_expect_eq(number_of(tops[1], "instructions"), number_of(tops[0], "instructions"));
    succeed("livesim stop mine");
}

/* The two slow cores have the least work, so the order in which threads reach each barrier depends on timing. */
#define UNEQUAL \
    "-m lp --set cores=4 --set per_core.1-2.core.width=1 --lead 10K --livecache 1MiB -- threads private 60000"

Test(chunking, threads_start_each_chunk_where_timing_would_have_put_them)
{
    json_t *truth = full_result(UNEQUAL), *online = full_result("--jobs 2 " UNEQUAL),
           *offline = full_result("--jobs 2 --chunks 24 --chunking offline " UNEQUAL),
           *equal = full_result("--jobs 2 --chunks 24 --chunking equal " UNEQUAL);
    cr_expect_gt(chunk_count(online), 1);
    cr_expect_float_eq(value_of(online, "cycles") / value_of(truth, "cycles"), 1, 0.01);
    cr_expect_float_eq(value_of(offline, "cycles") / value_of(truth, "cycles"), 1, 0.01);
    cr_expect_float_eq(value_of(online, "useful") / value_of(truth, "useful"), 1, 0.001);
    cr_expect(notes(equal, "as if all threads kept one pace"));
    cr_expect(
        json_equal(json_object_get(full_result("--jobs 3 " UNEQUAL), "metrics"), json_object_get(online, "metrics")));
}

/* Its threads spin at barriers, and its leads are long enough for the fast-forwarder to count that by probes. */
#define KMEANS "-m lp --set cores=4 --lead 150K --livecache 1MiB kmeans:small"

Test(chunking, threads_that_spin_at_barriers_stay_in_their_phase)
{
    json_t *truth = full_result(KMEANS), *online = full_result("--jobs 2 " KMEANS);
    cr_expect_geq(chunk_count(online), 6);
    cr_expect_float_eq(value_of(online, "useful") / value_of(truth, "useful"), 1, 0.005);
    cr_expect_float_eq(value_of(online, "cycles") / value_of(truth, "cycles"), 1, 0.01);
}

static struct slice two_threads(int64_t first, int64_t second, int64_t second_nanoseconds)
{
    return (struct slice){.threads = {{first, first, 1000000}, {second, second, second_nanoseconds}}};
}

static bool are_alike(struct slice first, struct slice second, double observations)
{
    return slices_are_homogeneous((struct slice[]){first, second}, 2, observations);
}

/* Two slices of 5000 observations with shares of 1/2 and 1/2 + d give a statistic of about 10000 d², and 6.63 is the
 * bound at 1%: so d = 0.0258, and half that with four times as many. */
Test(chunking, the_test_for_a_stable_phase_is_pearsons)
{
    struct slice even = two_threads(500000, 500000, 1000000), alone = two_threads(500000, 0, 0), spinning = even;
    cr_expect(are_alike(even, two_threads(525200, 474800, 1000000), 2500));
    cr_expect(!are_alike(even, two_threads(526300, 473700, 1000000), 2500));
    cr_expect(are_alike(even, two_threads(512600, 487400, 1000000), 10000));
    cr_expect(!are_alike(even, two_threads(513200, 486800, 1000000), 10000));
    cr_expect(are_alike(even, two_threads(500000, 250000, 500000), 2500), "it only slept");
    spinning.threads[1].useful /= 2;
    cr_expect(are_alike(even, spinning, 2500), "it only spun");
    cr_expect(slice_keeps_to(&alone, &even, 2500) && !slice_keeps_to(&even, &alone, 2500),
              "the speed of a new thread is unknown");
    cr_expect(!are_alike(even, two_threads(250000, 250000, 1000000), 2500), "both slowed");
}

Test(chunking, offline_cuts_halve_the_time_and_not_the_instructions)
{
    struct speed_profile speeds = {0};
    speed_profile_add(&speeds, &(struct slice){.instructions = 3000, .microseconds = 100});
    speed_profile_add(&speeds, &(struct slice){.instructions = 1000, .microseconds = 400});
    cr_expect_eq(speed_profile_position(&speeds, 0.1), 1500);
    cr_expect_eq(speed_profile_position(&speeds, 0.5), 3375);
    cr_expect_eq(speed_profile_position(&speeds, 1), 4000);
    speed_profile_free(&speeds);
}

Test(chunking, a_time_series_adds_up_to_the_result_however_the_run_is_cut)
{
    static const char *const cuts[] = {"", "--jobs 2 --chunks 3"};
    for (size_t i = 0; i < COUNT_OF(cuts); i++) {
        struct ran ran = succeed("livesim full --json --interval 250K %s " CHASE, cuts[i]);
        double cycles = 0;
        for (int row = 0; row < 3; row++) {
            json_t *event = event_of(ran, "interval", row), *values = json_object_get(event, "values");
            cr_expect_eq(number_of(event, "start"), 250000 * row);
            cr_expect_eq(number_of(event, "start_cycle"), cycles);
            cr_expect_eq(number_of(event, "instructions"), row < 2 ? 250000 : 100000);
            cr_expect_float_eq(number_of(values, "l2.mpki"), 250, 0.1);
            cycles += number_of(values, "cycles");
        }
        cr_expect_eq(cycles, value_of(result_of(ran), "cycles"));
    }
    cr_expect_str_eq(
        succeed("livesim full --csv --interval 400K --metric l1d.accesses,l3.misses --plot s.svg " CHASE).output,
        "workload,start,start_cycle,instructions,l1d.accesses,l3.misses,note\nkernels,0,0,400000,100000,0,\nkernels,"
        "400000,"
        "3500000,200000,50000,0,\n");
    cr_expect(strstr(read_text("s.svg"), "l1d.accesses"));
    cr_expect(strstr(succeed("livesim full --interval 400K --metric cpi " CHASE).output, "400000      8.750\n"));
}

Test(chunking, options_that_cannot_work_are_refused)
{
    static const char *const cases[][2] = {
        {"--chunking equal", "add --jobs N"},
        {"--jobs 2 --chunking stael", "did you mean \"steal\"?"},
        {"--jobs 2 --warm structures:l3,bpre", "has no predictor or cache level \"bpre\"; did you mean \"bpred\"?"},
        {"--jobs 2 --warm structures", "needs names"},
        {"--jobs 2 --warm prime:10", "neither primed nor stitched"},
        {"--metric cpi", "add --interval N"},
        {"--interval 1M --metric cpi,ipcc", "did you mean \"ipc\"?"},
        {"--together --interval 1M", "not with --together"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(2, cases[i][1], text("livesim full %s image", cases[i][0]));
}

Test(chunking, a_long_run_plays_only_the_end_of_the_history_before_each_cut)
{
    const char *run = "--set bpred=bimodal --set core=inorder --limit 270M heat";
    json_t *truth = full_result("%s", run), *chunks = full_result("--jobs 2 %s", run);
    static const char *const metrics[] = {"cycles", "bpred.mispredictions", "l3.misses", "memory.writes"};
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        cr_expect_float_eq(value_of(chunks, metrics[i]) / value_of(truth, metrics[i]), 1, 0.002, "%s", metrics[i]);
    cr_expect_eq(value_of(chunks, "bpred.branches"), value_of(truth, "bpred.branches"));
}
