/* The live page. Its server and its browser are driven from Python. */
#include "tests/support.h"

#ifdef LIVESIM_WEB
#include "web/yaml_edit.h"

#include <string.h>

SUITE(page);

Test(page, the_server_answers_and_guards)
{
    succeed(PYTHON "page_api.py");
}

Test(page, it_works_in_a_browser)
{
    succeed("LIVESIM_PLUGIN_PATH=" TEST_PLUGINS " " PYTHON "page_browser.py");
}

Test(page, the_form_changes_one_value_and_keeps_the_rest_of_the_text)
{
    static const char *const cases[][4] = {
        {"", "core.rob", "64", "core: {rob: 64}\n"},
        {"# é", "cores", "2", "# é\ncores: 2\n"},
        {"core: {width: 4, ROB: 192} # big\n", "core.rob", "64", "core: {width: 4, ROB: 64} # big\n"},
        {"core: {é: 1, rob: 2}", "core.rob", "64", "core: {é: 1, rob: 64}"},
        {"core: {}\n", "core.rob", "64", "core: {rob: 64}\n"},
        {"core:\ncores: 2\n", "core.rob", "64", "core: {rob: 64}\ncores: 2\n"},
        {"core:\r\n    width: 4 # wide\r\n# next\r\ncores: 2\r\n", "core.rob", "64",
         "core:\r\n    width: 4 # wide\r\n    rob: 64\r\n# next\r\ncores: 2\r\n"},
        {"bpred: tage\n", "bpred.tables", "6", "bpred: {plugin: tage, tables: 6}\n"},
        {"bpred:\n  plugin: tage\n  tables: 6\n# end\n", "bpred", "gshare", "bpred: gshare\n# end\n"},
        {"caches: {l2: {ways: 4}}\n", "caches.l3.size", "2 MiB", "caches: {l3: {size: 2 MiB}, l2: {ways: 4}}\n"},
        {"cores: 1\n", "cores", "a: \"b\"}", "cores: \"a: \\\"b\\\"}\"\n"},
    };
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *edited = keep(yaml_edit(cases[i][0], cases[i][1], cases[i][2], &error));
        cr_expect_str_eq(edited ? edited : error.message, cases[i][3]);
    }
    static const char *const refused[][3] = {
        {"caches: {l1i: &one {ways: 4}, l1d: *one}", "caches.l1d.ways", "through an anchor"},
        {"caches: {l1i: &one {ways: 4}, l1d: *one}", "caches.l1i.ways", "through an anchor"},
        {"core: {rob: 1\n\n", "core.rob", "because of line"},
        {"- 1", "core.rob", "not a mapping"},
        {"", "core..rob", "not a key"},
    };
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        cr_expect(!yaml_edit(refused[i][0], refused[i][1], "8", &error) && strstr(error.message, refused[i][2]), "%s",
                  refused[i][0]);
}

Test(page, what_cannot_be_served_or_reported_is_refused_at_once)
{
    expect_refusal(2, "cannot serve nowhere", "livesim serve nowhere");
    expect_refusal(2, "is not in the served folder", "livesim serve -m ../m.yaml");
    expect_refusal(2, "must end in .html", "livesim run --report r.txt image");
    expect_refusal(2, "cannot write nowhere/r.html", "livesim run --report nowhere/r.html image");
    expect_refusal(2, "is there already", "livesim machine pin lp -o kept && livesim machine pin hp -o kept");
}
#endif
