#include "tests/support.h"

#include <string.h>

SUITE(watch);

/* Each step waits for the answer or the error that its change brings. */
static const char script[] =
    "timeout 500 livesim watch --json -m m.yaml --checkpoints 30 --window 10K --lead 20K --limit 2M --ci "
    "30% script >events 2>errors &\n"
    "seen=0\n"
    "await() { seen=$((seen + 1)); until [ \"$(grep -c 'event\": \"\\(result\\|error\\)' "
    "events)\" -ge $seen ]; do kill -0 $! || exit 1; sleep 0.02; done; }\n"
    "save() { cat >saving; mv saving \"$1\"; await; }\n"
    "await\n"
    "echo 'extends: base.yaml' | save m.yaml\n"
    "printf 'extends: hp\\ncore: {width: 1}\\n' | save base.yaml\n"
    "printf 'extends: hp\\ncore: {widht: 4}\\n' | save base.yaml\n"
    "echo 'extends: mine/machine.yaml' | save base.yaml\n"
    "sed 's/>= 0;/>= ;/' good.c | save mine/mine.c\n"
    "sed 's/>= 0;/>= *(volatile int *)pc;/' good.c | save mine/mine.c\n"
    "sed 's/>= 0;/< 0;/' good.c >mine/mine.c; await\n"
    "kill -TERM $!; wait $!\n";

static const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

Test(watch, answers_every_save_against_the_last_good_version_and_outlives_mistakes)
{
    succeed("livesim plugin new bpred mine && cp mine/mine.c good.c && echo 'extends: hp' >m.yaml && : >events");
    struct ran ran = succeed("shopt -s lastpipe; %s cat events", script);
    cr_expect_null(json_object_get(event_of(ran, "result", 0), "baseline"));
    static const char *const verdicts[] = {"slower", "faster", "slower"};
    for (int i = 0; i < (int)COUNT_OF(verdicts); i++)
        cr_expect_str_eq(text_of(event_of(ran, "result", i + 1), "verdict"), verdicts[i]);
    /* The baseline is the old plugin, though its source is gone. */
    double before = value_of(event_of(ran, "result", 2), "cpi"), after = value_of(event_of(ran, "result", 3), "cpi");
    cr_expect_float_eq(value_of(event_of(ran, "result", 3), "speedup"), before / after, 1e-9);
    static const char *const errors[] = {"there is no file base.yaml", "base.yaml:2:8: core has no parameter \"widht\"",
                                         "mine.c does not compile", "crashed"};
    for (int i = 0; i < (int)COUNT_OF(errors); i++) {
        cr_expect(strstr(text_of(event_of(ran, "error", i), "message"), errors[i]), "%s", errors[i]);
        cr_expect(strstr(read_text("errors"), errors[i]));
    }
    cr_expect_eq(stray_processes(), 0);
    expect_refusal(2, "core has no parameter \"robb\"", "livesim watch --set core.robb=1 image");
}

Test(watch, a_save_cancels_the_run_in_hand)
{
    /* The first version would hang for as long as it is let. */
    write_text("m.yaml", "extends: hp\nbpred: {plugin: faulty, fault: loop}\n");
    struct ran ran =
        succeed(": >events; LIVESIM_PLUGIN_SECONDS=1000 timeout 500 livesim watch --json --plugin-path " TEST_PLUGINS
                " -m m.yaml -- kernels chain 900 >events & "
                "await() { until \"$@\"; do kill -0 $! || exit 1; sleep 0.02; done; }; await test -d looping; "
                "echo 'extends: lp' >m.yaml; await grep -q result events; kill -TERM $!; wait $!; cat events");
    cr_expect_geq(value_of(event_of(ran, "result", 0), "cpi"), 0.5);
    cr_expect(!strstr(ran.output, "error"));
    cr_expect_eq(stray_processes(), 0);
}
