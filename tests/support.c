#include "tests/support.h"

#include "base/host.h"
#include "toolchain/toolchain.h"

#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static char scratch[] = "/tmp/livesim-test-XXXXXX";
static void **kept;
static size_t kept_count;

void *keep(void *memory)
{
    APPEND(kept, kept_count, memory);
    return memory;
}

void enter_scratch_folder(void)
{
    cr_assert(mkdtemp(scratch) && chdir(scratch) == 0);
    setenv("XDG_RUNTIME_DIR", scratch, true);
    setenv("XDG_CACHE_HOME", scratch, true);
    setenv("XDG_CONFIG_HOME", scratch, true);
    /* Another build's program may stand in for this one's, which saves building the tests again. */
    const char *tested = getenv("TESTED_BUILD");
    setenv("PATH", text("%s:%s", tested ? tested : BUILD_DIR, getenv("PATH")), true);
    unsetenv("LIVESIM_PLUGIN_PATH");
}

/* A keeper that a failed test left behind exits when its folder goes. */
void leave_scratch_folder(void)
{
    remove_folder(scratch);
}

void write_file(const char *path, const void *bytes, size_t count)
{
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
    cr_assert(file >= 0 && write_all(file, bytes, count), "cannot write %s", path);
    close(file);
}

void write_text(const char *path, const char *content)
{
    write_file(path, content, strlen(content));
}

static char *try_reading(const char *path, struct buffer *content)
{
    struct error error;
    bool found = read_file(path, SIZE_MAX, content, &error);
    buffer_print(content, "%s", "");
    keep(content->data);
    return found ? (char *)content->data : NULL;
}

char *read_text(const char *path)
{
    char *content = try_reading(path, &(struct buffer){0});
    cr_assert(content, "cannot read %s", path);
    return content;
}

static struct ran run_shell(const char *format, va_list arguments, bool must_succeed)
{
    char *command;
    cr_assert(vasprintf(&command, format, arguments) >= 0);
    const char *whole = text("{ %s\n} </dev/null >%s/.output 2>%s/.errors", (char *)keep(command), scratch, scratch);
    pid_t pid = fork();
    if (pid == 0) {
        execl("/bin/bash", "bash", "-c", whole, NULL);
        _exit(127);
    }
    int status = 0;
    cr_assert(pid > 0 && waitpid(pid, &status, 0) == pid);
    struct ran ran = {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_text(text("%s/.output", scratch)),
                      read_text(text("%s/.errors", scratch))};
    cr_assert(!must_succeed || ran.status == 0, "%s: status %d\n%s%s", command, ran.status, ran.output, ran.errors);
    return ran;
}

struct ran shell(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct ran ran = run_shell(format, arguments, false);
    va_end(arguments);
    return ran;
}

struct ran succeed(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct ran ran = run_shell(format, arguments, true);
    va_end(arguments);
    return ran;
}

void expect_refusal(int status, const char *message, const char *command)
{
    struct ran ran = shell("%s", command);
    const char *line_end = strchr(ran.errors, '\n');
    cr_expect(ran.status == status && strstr(ran.errors, message) && line_end && !line_end[1],
              "%s\nwanted status %d and one line with: %s\ngot status %d and: %s", command, status, message, ran.status,
              ran.errors);
}

json_t *event_of(struct ran ran, const char *event, int index)
{
    json_t *events = keep(json_array());
    for (const char *line = ran.output, *end; (end = strchr(line, '\n')); line = end + 1) {
        json_t *object = keep(json_loadb(line, (size_t)(end - line), 0, NULL));
        cr_assert(json_is_string(json_object_get(object, "event")), "not an event: %.*s", (int)(end - line), line);
        if (strcmp(json_string_value(json_object_get(object, "event")), event) == 0)
            json_array_append(events, object);
    }
    json_t *found = json_array_get(events, (size_t)(index < 0 ? (int)json_array_size(events) + index : index));
    cr_assert(found, "no %s number %d in:\n%s%s", event, index, ran.output, ran.errors);
    return found;
}

double number_of(const json_t *object, const char *key)
{
    cr_assert(json_is_number(json_object_get(object, key)), "no number \"%s\"", key);
    return json_number_value(json_object_get(object, key));
}

double metric_of(const json_t *result, const char *metric, const char *end)
{
    const json_t *interval = json_object_get(json_object_get(result, "metrics"), metric);
    cr_assert(interval, "no metric \"%s\"", metric);
    return number_of(interval, end);
}

/* They are known by the scratch folder in their environment. */
size_t find_processes(const char *name, pid_t *found, size_t most)
{
    struct words processes = {0};
    const char *mark = text("XDG_RUNTIME_DIR=%s", scratch);
    size_t count = 0;
    words_list_folder(&processes, "/proc", "");
    for (size_t i = 0; i < processes.count; i++) {
        struct buffer environment = {0}, command = {0};
        pid_t pid = (pid_t)strtol(processes.items[i], NULL, 10);
        if (pid <= 0 || !try_reading(text("/proc/%d/environ", pid), &environment) ||
            !memmem(environment.data, environment.size, mark, strlen(mark)) ||
            !try_reading(text("/proc/%d/comm", pid), &command) ||
            (name && (command.size != strlen(name) + 1 || memcmp(command.data, name, strlen(name)) != 0)))
            continue;
        if (count < most)
            found[count] = pid;
        count++;
    }
    words_free(&processes);
    return count;
}

int stray_processes(void)
{
    /* One that has been sent its signal may take a moment to go. */
    for (int tries = 0; tries < 1200 && find_processes(NULL, NULL, 0); tries++)
        usleep(50000);
    return (int)find_processes(NULL, NULL, 0);
}

struct words *reference_rows(const char *name, size_t *count)
{
    struct words lines = {0};
    words_split(&lines, read_text(text("%s/tests/reference/%s", SOURCE_DIR, name)), '\n');
    cr_assert(lines.count > 2);
    *count = lines.count - 2;
    struct words *rows = keep(allocate(*count, sizeof *rows));
    for (size_t i = 0; i < *count; i++)
        words_split(&rows[i], lines.items[i + 1], ',');
    words_free(&lines);
    return rows;
}

static struct modules *test_modules(void)
{
    static struct modules modules;
    static struct toolchain toolchain;
    toolchain = toolchain_of(SOURCE_DIR "/core/include", SOURCE_DIR "/adapters");
    modules.builder = &toolchain.builder;
    if (!modules.folders.count)
        words_split(&modules.folders, TEST_PLUGINS ":" BUILD_DIR "/plugins", ':');
    return &modules;
}

const struct module *module_named(const char *name)
{
    struct error error;
    const struct module *module = modules_open_name(test_modules(), name, 0, &error);
    cr_assert(module, "%s", error.message);
    return module;
}

const struct description *machine_named(const char *name, const char *settings)
{
    struct description *description = keep(allocate(1, sizeof *description));
    struct words list = {0};
    struct error error;
    words_split_filled(&list, settings, ' ');
    cr_assert(description_read(description, name, &list, BUILD_DIR "/machines", test_modules(), &error), "%s",
              error.message);
    words_free(&list);
    return description;
}

const struct program *program_of(const char *command)
{
    struct program *program = keep(allocate(1, sizeof *program));
    struct error error;
    words_split(&program->arguments, command, ' ');
    cr_assert(program_read(program, program->arguments.items[0], &error), "%s", error.message);
    return program;
}

struct world world_writing_to(const char *path)
{
    int output = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
    return (struct world){.streams = {open("/dev/null", O_RDONLY), output, output}, .disguise_streams = true};
}
