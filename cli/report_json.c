/* Events as JSON, an object to a line. */
#include "cli/report.h"
#include "core/base/allocate.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { JSON_FORMAT = 1 };

/* A file's name need not be UTF-8, and JSON must. */
static json_t *text_value(const char *text)
{
    json_t *value = json_string(text);
    if (value)
        return value;
    char *ascii = copy_text(text);
    for (char *byte = ascii; *byte; byte++)
        if (*byte & 0x80)
            *byte = '?';
    value = json_string(ascii);
    free(ascii);
    return value;
}

static json_t *real_value(double real)
{
    return isfinite(real) ? json_real(real) : json_null();
}

/* A value that reads as a number or a truth is given as one. */
static json_t *settings_value(const struct words *settings)
{
    json_t *object = json_object();
    for (size_t i = 0; i < settings->count; i++) {
        const char *setting = settings->items[i], *text = strchr(setting, '=') + 1;
        json_t *value = json_loads(text, JSON_DECODE_ANY, NULL);
        json_object_setn_new(object, setting, (size_t)(text - 1 - setting), value ? value : text_value(text));
    }
    return object;
}

static void print(json_t *object)
{
    if (!object)
        out_of_memory();
    json_dumpf(object, stdout, JSON_REAL_PRECISION(15));
    putchar('\n');
    json_decref(object);
}

void json_answer(const struct answer *answer)
{
    json_t *metrics = json_object();
    for (size_t i = 0; i < answer->metrics->count; i++) {
        struct interval interval = answer->values[i];
        if (answer->final || i == 0 || i == answer->deciding_metric)
            json_object_set_new(metrics, answer->metrics->items[i].name,
                                json_pack("{so so so}", "value", real_value(interval.value), "low",
                                          real_value(interval.low), "high", real_value(interval.high)));
    }
    print(json_pack("{si ss so so so ss sI sI sI sb sf so ss* so}", "format", JSON_FORMAT, "event",
                    answer->final ? "result" : "progress", "workload", text_value(answer->workload), "machine",
                    text_value(answer->machine->name), "set", settings_value(&answer->machine->settings), "method",
                    answer->method, "seed", (json_int_t)answer->seed, "instructions", (json_int_t)answer->instructions,
                    "samples", (json_int_t)answer->samples, "converged", answer->converged, "seconds",
                    round(answer->seconds * 1e4) / 1e4, "confidence",
                    real_value(answer->confidence > 0 ? answer->confidence : NAN), "note",
                    *answer->note ? answer->note : NULL, "metrics", metrics));
}

void json_workload(const char *name, const struct workload *workload, uint64_t bytes)
{
    print(json_pack("{si ss ss so sI sI sI sI sb so}", "format", JSON_FORMAT, "event", "result", "workload", name,
                    "command", text_value(workload->command), "instructions", (json_int_t)workload->instructions,
                    "checkpoints", (json_int_t)workload->checkpoint_count, "clusters",
                    (json_int_t)workload->cluster_count, "bytes", (json_int_t)bytes, "whole", workload->whole,
                    "machine", text_value(workload->calibration_machine)));
}
