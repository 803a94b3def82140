/* Statistical simulation, and its profiles. */
#include "base/host.h"
#include "base/random.h"
#include "core/machine/metrics/metrics.h"
#include "studies/statistical/synthesis.h"
#include "tests/support.h"

#include <string.h>

SUITE(statistical);

#define MODEL "livesim run --json --method statistical "

Test(statistical, loops_cost_what_their_machine_says)
{
    static const struct {
        const char *kernel, *settings;
        double cycles, instructions; /* of an iteration */
    } cases[] = {{"chain", "", 64, 66},
                 {"wide", "--set core.width=2", 33, 66},
                 {"chase128", "", 15, 4},
                 {"chase2048", "", 35, 4},
                 {"chase2048", "--set caches.l3.latency=40", 55, 4}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        json_t *answer = result_of(succeed(MODEL "--skip 2M --limit 300K --lead 200K %s -- kernels %s 900000",
                                           cases[i].settings, cases[i].kernel));
        cr_expect_float_eq(value_of(answer, "cpi") * cases[i].instructions / cases[i].cycles, 1, 0.02, "%s %s: %g",
                           cases[i].kernel, cases[i].settings, value_of(answer, "cpi"));
    }
}

Test(statistical, it_is_near_the_truth_and_says_that_it_is_a_model)
{
    succeed("livesim setup mine --limit 6M --checkpoints 40 --window 50K --lead 100K image:small");
    json_t *answer = result_of(succeed(MODEL "mine")), *truth = full_result("mine");
    static const char *const metrics[] = {"ipc", "bpred.mpki", "power.epi_pj"};
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        cr_expect_float_eq(value_of(answer, metrics[i]) / value_of(truth, metrics[i]), 1, 0.12, "%s", metrics[i]);
    cr_expect(json_is_null(json_object_get(json_object_get(json_object_get(answer, "metrics"), "ipc"), "low")));
    cr_expect(strstr(json_string_value(json_object_get(answer, "note")), "this is a model"));
    cr_expect(json_equal(json_object_get(result_of(succeed(MODEL "--fresh --jobs 1 mine")), "metrics"),
                         json_object_get(answer, "metrics")));
    cr_expect_neq(value_of(result_of(succeed(MODEL "--seed 2 mine")), "ipc"), value_of(answer, "ipc"));

    cr_expect_eq(number_of(result_of(succeed(MODEL "--set core.rob=32 mine")), "simulated"), 0);
    cr_expect_gt(number_of(result_of(succeed(MODEL "--set bpred=bimodal mine")), "simulated"), 0);
    cr_expect_gt(number_of(result_of(succeed(MODEL "--set caches.l1d.size=8KiB mine")), "simulated"), 0);
    expect_refusal(2, "--window has no effect", MODEL "--window 1K mine");
    succeed("livesim stop mine");
}

Test(statistical, a_saved_profile_serves_any_core_and_no_other_caches_or_program)
{
    const char *target = "--limit 300K image:small";
    json_t *first = result_of(succeed(MODEL "--set core.rob=32 --save-profile saved %s", target));
    succeed(MODEL "--save-profile wide %s && cmp saved wide", target);
    json_t *again = result_of(succeed(MODEL "--set core.rob=32 --profile saved %s", target));
    cr_expect(json_equal(json_object_get(first, "metrics"), json_object_get(again, "metrics")));
    cr_expect_eq(number_of(again, "simulated"), 0);
    cr_expect(strstr(succeed(MODEL "-m lp --profile saved %s", target).errors, "so it was retaken"));

    expect_refusal(2, "a profile of another program", MODEL "--profile saved --limit 300K heat:small");
    expect_refusal(2, "damaged or cut short", text("head -c 999 saved >cut; " MODEL "--profile cut %s", target));
    expect_refusal(2, "this is not a profile", text(MODEL "--profile /bin/sh %s", target));
    write_text("newer", "LiveSim profile\n\3");
    expect_refusal(2, "its format is version 3", text(MODEL "--profile newer %s", target));
    expect_refusal(2, "--ci has no effect with --method statistical", MODEL "--ci 1% image");
    expect_refusal(2, "timed threads", MODEL "--set cores=2 kmeans:small");
}

static bool walk(void *synthesis, struct buffer *counters, struct error *error)
{
    return synthesis_run(synthesis, counters, error);
}

static const double *walked(const struct flow_profile *profile, const struct description *machine)
{
    struct buffer counters = {0};
    struct error error;
    cr_assert(child_call(walk, &(struct synthesis){profile, machine, 10000, 1}, "a walk", &counters, &error), "%s",
              error.message);
    return keep(counters.data);
}

/* Each is of `kernels multiply` on hp, with 32 dependent multiplies in 35 instructions, and must open in every release.
 */
Test(statistical, a_profile_of_each_format_still_opens)
{
    for (int version = 1; version <= 2; version++) {
        struct flow_profile profile;
        struct error error;
        cr_assert(flow_profile_read(&profile, text(SOURCE_DIR "/tests/profiles/multiply-%d.profile", version), &error),
                  "%s", error.message);
        const double *counters = walked(&profile, machine_named("hp", "power=none"));
        cr_expect_float_eq(counters[COUNTER_CYCLES] / counters[COUNTER_INSTRUCTIONS], 96.0 / 35, 0.03);
        flow_profile_free(&profile);
    }
}

/* The checksum is put right, as by someone who meant it. */
static void write_changed(const struct buffer *original, struct random *random)
{
    const size_t head = strlen("LiveSim profile\n") + 1;
    struct reader in = reader_of(original->data + head, original->size - head);
    struct buffer body = {0}, file = {0};
    hash_decode(&in);
    buffer_put_bytes(&body, in.at, reader_left(&in));
    body.data[body.size - 1 - random_below(random, smaller(body.size, 2000))] = (uint8_t)random_below(random, 256);
    buffer_put_bytes(&file, original->data, head);
    hash_encode(hash_bytes(body.data, body.size), &file);
    buffer_put_bytes(&file, body.data, body.size);
    write_file("changed", file.data, file.size);
    buffer_free(&file);
    buffer_free(&body);
}

Test(statistical, a_changed_profile_is_refused_or_can_be_walked)
{
    const struct description *machine = machine_named("hp", "power=none caches.l3.size=1MiB");
    struct random random = random_seeded(1, RANDOM_TESTS);
    struct buffer original = {0};
    struct error error;
    size_t refused = 0;
    succeed(MODEL "--save-profile original --skip 100K --limit 2K -- kernels forward 9000");
    cr_assert(read_file("original", SIZE_MAX, &original, &error));
    for (int turn = 0; turn < 150; turn++) {
        struct flow_profile profile;
        write_changed(&original, &random);
        if (flow_profile_read(&profile, "changed", &error)) {
            cr_assert(walked(&profile, machine)[COUNTER_CYCLES] >= 0);
        } else {
            cr_assert(strstr(error.message, "malformed"), "%s", error.message);
            refused++;
        }
        flow_profile_free(&profile);
    }
    cr_expect(refused > 0 && refused < 150);
    buffer_free(&original);
}
