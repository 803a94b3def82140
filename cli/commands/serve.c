/* serve and --report: the two ways to a page, where the build has them. */
#include "base/host.h"
#include "cli/commands/commands.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"
#include "studies/targets/bundle.h"

#ifdef LIVESIM_WEB
#include "web/page.h"
#include "web/serve.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { USUAL_PORT = 8642 };

static void announce(void *argument, const char *address)
{
    const struct context *context = argument;
    if (context->options->json)
        json_print("listening", NULL, NULL, json_pack("{ss}", "address", address));
    else
        puts(address);
    terminal_flush_results();
    fputs("Open that address in a browser. Whoever has it can run code as you. Ctrl-C ends.\n", stderr);
}

/* The commands run in the served folder, so paths are made absolute before that is entered. */
static void pass_options_on(const struct options *options, struct serve_request *request)
{
    request->plugin_options = json_array();
    for (size_t i = 0; i < options->plugin_folders.count; i++) {
        char *folder = absolute_path(options->plugin_folders.items[i]);
        json_array_append_new(request->plugin_options, json_string("--plugin-path"));
        json_array_append_new(request->plugin_options, json_text(folder));
        free(folder);
    }
    request->run_options = json_copy(request->plugin_options);
    for (size_t i = 0; i < options->given.count; i++)
        if (strcmp(options->given.items[i], "--jobs") == 0 || strcmp(options->given.items[i], "--seed") == 0) {
            json_array_append_new(request->run_options, json_text(options->given.items[i]));
            json_array_append_new(request->run_options, json_text(options->given_values.items[i]));
        }
}

static bool enter_folder(const struct options *options, struct error *error)
{
    if (options->operands.count > 1 || options->target.program.count)
        return reject(error, "serve takes one folder at most; the page chooses the workloads");
    if (options->settings.count)
        return reject(error, "serve takes no --set, since the page edits a description; give one with -m");
    return !options->operands.count || chdir(options->operands.items[0]) == 0 ||
           reject(error, "cannot serve %s: %s", options->operands.items[0], strerror(errno));
}

bool command_serve(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    bool has_port = words_contain(&options->given, "--port");
    char *page_folder = bundle_folder(BUNDLE_PAGE), *machine_folder = bundle_folder(BUNDLE_MACHINES);
    struct words programs = {0};
    struct serve_request request = {.port = has_port ? (unsigned)options->port : USUAL_PORT,
                                    .any_port_will_do = !has_port,
                                    .page_folder = page_folder,
                                    .machine_folder = machine_folder,
                                    .machines = bundled_machines(),
                                    .programs = json_array(),
                                    .on_listening = announce,
                                    .context = context};
    pass_options_on(options, &request);
    bool done = list_bundled_programs(&programs, error) && context_machine_name(context, &request.machine, error) &&
                enter_folder(options, error);
    for (size_t i = 0; i < programs.count; i++)
        json_array_append_new(request.programs, json_pack("{so}", "program", json_text(programs.items[i])));
    if (done && !options->machines.count && file_exists("machine.yaml"))
        request.machine = "machine.yaml";
    if (done && strncmp(request.machine, "./", 2) == 0)
        request.machine += 2;
    if (context_wants_cluster(context))
        json_array_append_new(request.run_options, json_string("--cluster"));
    done = done && context_join_cluster(context, true, error) && serve(&request, error);

    json_t *values[] = {request.machines, request.programs, request.plugin_options, request.run_options};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        json_decref(values[i]);
    words_free(&programs);
    free(machine_folder);
    free(page_folder);
    return done;
}

bool command_with_page(const struct command *command, struct context *context, struct error *error)
{
    const struct options *options = context->options;
    char *folder = bundle_folder(BUNDLE_PAGE);
    struct atomic_file output = {0};
    struct buffer page = {0};
    json_t *data = json_pack("{ss so s[]}", "command", options->command, "metric",
                             json_text(words_contain(&options->given, "--metric") ? options->metric : ""), "events");
    context->report.events = json_object_get(data, "events");
    /* It is tried first, so that no long run ends in a page that cannot be made. */
    bool done = (ends_with(options->report, ".html") ||
                 reject(error, "--report %s: the name must end in .html", options->report)) &&
                atomic_file_open(&output, options->report, error) &&
                page_assemble(folder, "report.html", data, &page, error) && command->run(context, error);
    page.size = 0;
    done = done && page_assemble(folder, "report.html", data, &page, error) && atomic_file_fill(&output, &page, error);
    context->report.events = NULL;
    json_decref(data);
    buffer_free(&page);
    atomic_file_close(&output);
    free(folder);
    return done;
}
#else
bool command_serve(struct context *context, struct error *error)
{
    (void)context;
    return fail(error, "this LiveSim was built without its pages; install libevent-dev, libjs-chart.js and "
                       "libjs-codemirror, and build again");
}

bool command_with_page(const struct command *command, struct context *context, struct error *error)
{
    (void)command;
    return command_serve(context, error);
}
#endif
