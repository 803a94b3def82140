/* The livesim program: chooses the command, and turns its outcome into a message and an exit status. */
#include "cli/commands.h"
#include "cli/terminal.h"
#include "core/base/allocate.h"
#include "core/base/host.h"
#include "core/base/suggest.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { STATUS_FAILED = 1, STATUS_BAD_INPUT = 2, STATUS_INTERRUPTED = 128 + SIGINT };

enum {
    PRINTS = GROUP_OUTPUT | GROUP_TABLE,
    SIMULATES = GROUP_GUEST | GROUP_MACHINE | GROUP_REGION | GROUP_WORK | PRINTS,
    SETS_UP = SIMULATES | GROUP_CHECKPOINTS | GROUP_WINDOW,
    SAMPLES = SETS_UP | GROUP_GOAL | GROUP_ESTIMATE | GROUP_METRICS | GROUP_PLOT,
};

static const struct command {
    const char *name, *operands, *summary;
    unsigned groups;
    bool (*run)(struct context *context, struct error *error);
} commands[] = {
    {"demo", "", "Set up a bundled workload, estimate it, and change one parameter.", GROUP_WORK | PRINTS,
     command_demo},
    {"setup", "NAME -- PROGRAM ARGS...", "Make and calibrate checkpoints, and keep them as workload NAME.", SETS_UP,
     command_setup},
    {"run", "TARGET...", "Estimate from samples, live, with a confidence interval.", SAMPLES, command_run},
    {"compare", "-m BASE -m OTHER... TARGET...",
     "Measure the speed-up of machines over a baseline, on the same checkpoints.", SAMPLES, command_compare},
    {"sweep", "KEY=VALUES... TARGET...", "Estimate at each of several values (64,128 or 32..512*2), or over a grid.",
     SAMPLES, command_sweep},
    {"design", "TARGET", "Measure the warm-up, window and checkpoint count that a workload needs.",
     (SETS_UP | GROUP_GOAL) & ~GROUP_TABLE, command_design},
    {"timeline", "TARGET", "Show CPI over the run, with its clusters.", SETS_UP | GROUP_PLOT, command_timeline},
    {"full", "TARGET...", "Simulate every instruction in detail.", SIMULATES | GROUP_METRICS, command_full},
    {"exec", "-- PROGRAM ARGS...", "Emulate only, with the program's own streams and exit status.",
     GROUP_GUEST | GROUP_EXEC, command_exec},
    {"list", "", "Show the workloads that are set up.", PRINTS, command_list},
    {"stop", "NAME...", "End workloads, and free their memory.", 0, command_stop},
};

static const char target_help[] =
    "A TARGET is the name of a workload; a bundled program, as image or image:small|medium|long;\n"
    "or, last, -- PROGRAM ARGS... for a static RV64GC Linux executable.\n";

static void print_overview(FILE *stream)
{
    fputs("LiveSim estimates how a RISC-V program runs on a simulated machine, in about a second.\n\n"
          "Usage: livesim COMMAND [OPTIONS] ...\n\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(stream, "  %-8s %s\n", commands[i].name, commands[i].summary);
    fprintf(stream, "\n%s\"livesim COMMAND --help\" lists a command's options.\n", target_help);
}

static void print_help(const struct command *command)
{
    printf("Usage: livesim %s%s %s\n\n%s\n", command->name, command->groups ? " [OPTIONS]" : "", command->operands,
           command->summary);
    if (strstr(command->operands, "TARGET"))
        printf("\n%s", target_help);
    if (command->groups)
        puts("\nOptions (counts take K, M and G):");
    options_print_help(command->groups);
}

static const struct command *find_command(const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
        suggestion_offer(&suggestion, commands[i].name);
    }
    reject(error, "there is no command \"%s\"%s", name, suggestion_hint(&suggestion));
    return NULL;
}

static bool run_command(const struct command *command, char **arguments, struct error *error)
{
    struct options options;
    bool done = options_parse(&options, command->name, command->groups, arguments, error);
    if (done && options.help) {
        print_help(command);
    } else if (done) {
        struct context context;
        context_open(&context, &options);
        done = command->run(&context, error);
        context_close(&context);
    }
    options_free(&options);
    return done;
}

static bool dispatch(char **arguments, struct error *error)
{
    bool help = strcmp(*arguments, "help") == 0 || strcmp(*arguments, "--help") == 0 || strcmp(*arguments, "-h") == 0;
    if (strcmp(*arguments, "--version") == 0) {
        puts("livesim " PACKAGE_VERSION);
        return true;
    }
    if (help && !arguments[1]) {
        print_overview(stdout);
        return true;
    }
    const struct command *command = find_command(arguments[help], error);
    if (command && help)
        print_help(command);
    return command && (help || run_command(command, arguments + 1, error));
}

static void on_warning(const char *message)
{
    terminal_message("warning: ", message);
}

static void on_out_of_memory(void)
{
    terminal_message("", "out of memory; free some, or raise the limit (ulimit -v)");
    _exit(STATUS_FAILED);
}

static void on_interrupt(int signal)
{
    (void)signal;
    interrupt_request();
}

static void prepare_process(void)
{
    /* With a standard stream closed, the first file that we opened would take its place. */
    for (int spare = 0; spare >= 0 && spare <= STDERR_FILENO;)
        if ((spare = open("/dev/null", O_RDWR)) > STDERR_FILENO)
            close(spare);
    warning_set_handler(on_warning);
    out_of_memory_set_handler(on_out_of_memory);
    /* A second Ctrl-C ends the program at once. */
    struct sigaction interrupt = {.sa_handler = on_interrupt, .sa_flags = SA_RESETHAND | SA_RESTART};
    sigaction(SIGINT, &interrupt, NULL);
    sigaction(SIGTERM, &interrupt, NULL);
    signal(SIGCHLD, SIG_DFL);
    signal(SIGXFSZ, SIG_IGN);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return STATUS_BAD_INPUT;
    }
    prepare_process();
    struct error error = {0};
    bool done = dispatch(argv + 1, &error);
    if ((fflush(stdout) != 0 || ferror(stdout)) && done)
        done = fail(&error, "cannot write the results: %s", strerror(errno));
    if (done)
        return 0;
    terminal_message("", error.message);
    return error.kind == ERROR_BAD_INPUT     ? STATUS_BAD_INPUT
           : error.kind == ERROR_INTERRUPTED ? STATUS_INTERRUPTED
                                             : STATUS_FAILED;
}
