/* Events as JSON, an object to a line. */
#include "base/host.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"
#include "cli/reports/view.h"
#include "studies/compare/compare.h"

#include <math.h>

void json_tell(const struct report *report, json_t *event)
{
    json_array_append(report->events, event);
    if (report->options->json)
        json_print_event(event);
    else
        json_decref(event);
}

void json_activity(struct report *report, const struct activity *activity)
{
    const double pause_seconds = 0.2;
    /* Every stage is told of, however short it is. */
    if (activity->stage == report->last_activity.stage && monotonic_seconds() < report->told_seconds + pause_seconds)
        return;
    report->told_seconds = monotonic_seconds();
    json_print("activity", report->subject, NULL,
               json_pack("{ss sI sI}", "stage", stage_names[activity->stage], "done", (json_int_t)activity->done,
                         "total", (json_int_t)activity->total));
}

/* Null for a method that has none. */
static json_t *json_pieces(const struct answer *answer)
{
    json_t *pieces = answer->piece_count ? json_array() : NULL;
    for (const struct piece *piece = answer->pieces; pieces && piece < answer->pieces + answer->piece_count; piece++)
        json_array_append_new(pieces,
                              json_pack("{sI sI so so* so*}", "start", (json_int_t)piece->start, "instructions",
                                        (json_int_t)piece->instructions, "weight", json_number(piece->weight),
                                        "seconds", answer->chunking ? json_number(piece->seconds) : NULL,
                                        "ready_seconds", answer->chunking ? json_number(piece->ready_seconds) : NULL));
    return pieces;
}

void json_answer(const struct report *report, const struct answer *answer)
{
    json_t *metrics = json_object();
    for (size_t i = 0; i < answer->metrics->count; i++)
        if (!isnan(answer->values[i].value))
            json_object_set_new(metrics, answer->metrics->items[i].name, json_interval(answer->values[i]));
    json_tell(report,
              json_event(answer->final ? "result" : "progress", answer->workload, answer->machine,
                         json_pack("{so* ss sI sI sI so* so* sb sf so ss* so* ss* so* so so*}", "baseline",
                                   answer->baseline ? json_machine(answer->baseline) : NULL, "method", answer->method,
                                   "seed", (json_int_t)answer->seed, "instructions", (json_int_t)answer->instructions,
                                   "samples", (json_int_t)answer->samples, "simulated",
                                   answer->final ? json_integer((json_int_t)answer->simulated) : NULL, "provisional",
                                   answer->provisional ? json_true() : NULL, "converged", answer->converged, "seconds",
                                   round(answer->seconds * 1e4) / 1e4, "confidence",
                                   json_number(answer->confidence > 0 ? answer->confidence : NAN), "verdict",
                                   answer->final && answer->baseline ? answer_verdict(answer) : NULL, "note",
                                   *answer->note ? json_text(answer->note) : NULL, "chunking", answer->chunking,
                                   answer->chunking ? "chunks" : "simpoints", json_pieces(answer), "metrics", metrics,
                                   "provenance",
                                   answer->final ? json_provenance(report->options, answer->machine, answer->baseline,
                                                                   answer->origin, answer->checkpoints)
                                                 : NULL)));
}

void json_workload(const char *name, const struct workload *workload, uint64_t bytes)
{
    json_print("result", name, NULL, json_of_workload(workload, bytes));
}
