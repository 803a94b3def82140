/* What the tests share. Each test is a process of its own, with an empty folder as its working folder and as the place
 * for workloads and caches, so nothing here needs freeing. */
#pragma once

#include "base/allocate.h"
#include "base/words.h"
#include "core/checkpoint/builder.h"
#include "core/machine/description/description.h"

#include <criterion/criterion.h>
#include <jansson.h>

#define SOURCE_DIR LIVESIM_SOURCE_DIR
#define LIVESIM BUILD_DIR "/livesim"
#define WORKLOADS BUILD_DIR "/workloads/"
#define GUESTS BUILD_DIR "/tests/guests/"
#define TEST_PLUGINS BUILD_DIR "/tests/plugins/.libs"
#define PYTHON "/usr/bin/python3 -B " SOURCE_DIR "/tests/"

void enter_scratch_folder(void);
void leave_scratch_folder(void);
/* The limit is for a test that hangs. It leaves room for the sanitizers on a busy host. */
#ifdef LIVESIM_SANITIZED
enum { TIMEOUT_SECONDS = 1800 };
#else
enum { TIMEOUT_SECONDS = 600 };
#endif

#define SUITE(name) \
    TestSuite(name, .init = enter_scratch_folder, .fini = leave_scratch_folder, .timeout = TIMEOUT_SECONDS)

/* Keeps memory reachable until the test ends. */
void *keep(void *memory);
#define text(...) ((char *)keep(format_text(__VA_ARGS__)))

void write_file(const char *path, const void *bytes, size_t count);
void write_text(const char *path, const char *content);
char *read_text(const char *path);

struct ran {
    int status;
    const char *output, *errors;
};

/* Runs a shell command, in which `livesim` is the program under test. */
__attribute__((format(printf, 1, 2))) struct ran shell(const char *format, ...);
/* The same for a command that must succeed. */
__attribute__((format(printf, 1, 2))) struct ran succeed(const char *format, ...);
/* The command must end with this status and one line on standard error, which has the given text in it. */
void expect_refusal(int status, const char *message, const char *command);

/* The objects of a command's --json output: number `index` of those with this event, counted from the end if negative.
 */
json_t *event_of(struct ran ran, const char *event, int index);
#define result_of(ran) event_of(ran, "result", -1)
double number_of(const json_t *object, const char *key);
/* `end` is "value", "low" or "high". */
double metric_of(const json_t *result, const char *metric, const char *end);
#define value_of(result, metric) metric_of(result, metric, "value")
/* The last result of a command that must succeed, given its arguments as to printf. */
#define full_result(...) result_of(succeed("livesim full --json " __VA_ARGS__))
#define run_result(...) result_of(succeed("livesim run --json " __VA_ARGS__))
#define compare_result(...) result_of(succeed("livesim compare --json " __VA_ARGS__))

/* Processes that this test started and that are still alive. */
int stray_processes(void);
/* Counts the processes that this test has started, of one name unless that is NULL, and gives the first so many. */
size_t find_processes(const char *name, pid_t *found, size_t most);

/* The rows of a file in tests/reference, without the header. */
struct words *reference_rows(const char *name, size_t *count);

const struct module *module_named(const char *name);
/* `settings` has spaces between them. */
const struct description *machine_named(const char *name, const char *settings);
const struct program *program_of(const char *command);
/* Standard input is empty, and both outputs go to this file. */
struct world world_writing_to(const char *path);
