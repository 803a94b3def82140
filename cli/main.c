/* The livesim program: chooses the command, and turns its outcome into a message and an exit status. */
#include "base/allocate.h"
#include "base/host.h"
#include "base/suggest.h"
#include "base/warnings.h"
#include "cli/commands/commands.h"
#include "cli/help.h"
#include "cli/reports/terminal.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

enum { STATUS_FAILED = 1, STATUS_BAD_INPUT = 2, STATUS_INTERRUPTED = 128 + SIGINT };

/* Takes the command's one or two words. If there is only the first of two, it lists the choices. */
static const struct command *find_command(char ***arguments, struct error *error)
{
    const char *first = (*arguments)[0], *second = (*arguments)[1];
    struct suggestion of_first = {.typed = first}, of_second = {.typed = second ? second : ""};
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(command->name, first) != 0) {
            if (command == commands || strcmp(command->name, command[-1].name) != 0)
                suggestion_offer(&of_first, command->name);
        } else if (!command->action || (second && strcmp(command->action, second) == 0)) {
            *arguments += command->action ? 2 : 1;
            return command;
        } else {
            suggestion_offer(&of_second, command->action);
        }
    }
    if (*of_second.known)
        reject(error, "%s needs a second word%s", first, suggestion_hint(&of_second));
    else
        reject(error, "there is no command \"%s\"%s", first, suggestion_hint(&of_first));
    return NULL;
}

static bool run_command(const struct command *command, char **arguments, struct error *error)
{
    struct options options;
    struct short_text title = command_title(command);
    bool done = options_parse(&options, title.text, command->groups, arguments, error);
    if (done && options.help) {
        help_print_command(command);
    } else if (done) {
        struct context context;
        context_open(&context, &options);
        done = options.report ? command_with_page(command, &context, error) : command->run(&context, error);
        struct error unheard;
        done &= context_close(&context, done ? error : &unheard);
    }
    options_free(&options);
    return done;
}

static bool asks_for_help(const char *word)
{
    return word && (strcmp(word, "help") == 0 || strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0);
}

static bool dispatch_command(char **arguments, bool help, struct error *error)
{
    const struct command *command = find_command(&arguments, error);
    if (command && help)
        help_print_command(command);
    return command && (help || run_command(command, arguments, error));
}

static bool dispatch(char **arguments, struct error *error)
{
    bool help = asks_for_help(*arguments);
    arguments += help;
    if (!*arguments)
        help_print_overview(stdout);
    else if (strcmp(*arguments, "--version") == 0)
        puts("livesim " PACKAGE_VERSION);
    else if (help && strcmp(*arguments, "--man") == 0)
        help_print_manual();
    else if (!((help ? !arguments[1] : asks_for_help(arguments[1])) && help_print_actions(*arguments)))
        return dispatch_command(arguments, help, error);
    return true;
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
    warnings_open();
    /* A second Ctrl-C ends the program at once. */
    struct sigaction interrupt = {.sa_handler = on_interrupt, .sa_flags = SA_RESETHAND | SA_RESTART};
    sigaction(SIGINT, &interrupt, NULL);
    sigaction(SIGTERM, &interrupt, NULL);
    signal(SIGCHLD, SIG_DFL);
    signal(SIGXFSZ, SIG_IGN);
    /* Beside pages of 16 or 64 KiB a huge page has 32 or 512 MiB, and sparse tables would take one for each touch. */
    if (host_page_bytes() > USUAL_PAGE_BYTES)
        prctl(PR_SET_THP_DISABLE, 1UL, 0UL, 0UL, 0UL);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        help_print_overview(stderr);
        return STATUS_BAD_INPUT;
    }
    prepare_process();
    struct error error = {0};
    bool done = dispatch(argv + 1, &error);
    int cause = terminal_flush_results();
    if (cause && (done || error.kind == ERROR_INTERRUPTED))
        done = fail(&error, "cannot write the results: %s", strerror(cause));
    if (done)
        return 0;
    terminal_message("", error.message);
    return error.kind == ERROR_BAD_INPUT     ? STATUS_BAD_INPUT
           : error.kind == ERROR_INTERRUPTED ? STATUS_INTERRUPTED
                                             : STATUS_FAILED;
}
