/* A stream prefetcher like that of the POWER4, as Srinath et al. describe it (HPCA 2007). A miss starts a tracker. Two
 * more nearby, in one direction, make it a stream, and then each access within it moves its front on. It asks
 * again for the lines that its level drops. */
#include <livesim/plugin.h>
#include <stdlib.h>

enum { TRAINING_LINES = 16, STATE_BITS = 3 };

/* Positions are line numbers. */
struct tracker {
    int64_t latest, front;
    int64_t asked;     /* behind the front, if some lines have been dropped */
    int64_t direction; /* 1, -1, or 0 until the second miss */
    bool running;
    uint64_t last_use; /* 0 while it is empty */
};

/* The lines that a tracker answers for; none while it is empty. */
struct range {
    uint64_t first, count;
};

struct stream {
    uint64_t streams, degree, distance;
    uint64_t line_bytes, uses, latest_tracker;
    struct tracker *trackers;
    struct range *ranges; /* apart from them, since every access searches these */
};

static struct range range_of(const struct tracker *tracker)
{
    if (!tracker->running)
        return (struct range){(uint64_t)(tracker->latest - TRAINING_LINES), 2 * TRAINING_LINES + 1};
    return (struct range){(uint64_t)(tracker->direction > 0 ? tracker->latest : tracker->front),
                          (uint64_t)llabs(tracker->front - tracker->latest) + 1};
}

static void start_tracker(struct stream *self, int64_t line)
{
    uint64_t oldest = 0, oldest_use = UINT64_MAX;
#pragma GCC unroll 4
    for (uint64_t i = 0; i < self->streams; i++) {
        uint64_t use = self->trackers[i].last_use;
        oldest = use < oldest_use ? i : oldest;
        oldest_use = use < oldest_use ? use : oldest_use;
    }
    self->trackers[oldest] = (struct tracker){.latest = line, .last_use = ++self->uses};
    self->ranges[oldest] = range_of(&self->trackers[oldest]);
}

static int64_t further(const struct tracker *tracker, int64_t a, int64_t b)
{
    return (a - b) * tracker->direction > 0 ? a : b;
}

static size_t observe(void *instance, const struct livesim_request *request, enum livesim_outcome outcome,
                      uint64_t *addresses)
{
    struct stream *self = instance;
    int64_t line = (int64_t)(request->address / self->line_bytes);
    uint64_t found = 0;
#pragma GCC unroll 4
    for (; found < self->streams; found++)
        if ((uint64_t)line - self->ranges[found].first < self->ranges[found].count)
            break;
    if (found == self->streams && outcome == LIVESIM_OUTCOME_MISS)
        start_tracker(self, line);
    struct tracker *tracker = &self->trackers[found];
    if (found == self->streams || line == tracker->latest || (!tracker->running && outcome == LIVESIM_OUTCOME_HIT))
        return 0;

    int64_t direction = line > tracker->latest ? 1 : -1;
    if (!tracker->running)
        *tracker = (struct tracker){
            .front = line, .asked = line, .direction = direction, .running = direction == tracker->direction};
    tracker->latest = line;
    tracker->last_use = ++self->uses;
    self->latest_tracker = found;
    tracker->asked = further(tracker, tracker->asked, line);
    size_t count = 0;
    while (tracker->running && count < self->degree && llabs(tracker->asked - line) < (int64_t)self->distance)
        addresses[count++] = (uint64_t)(tracker->asked += direction) * self->line_bytes;
    tracker->front = further(tracker, tracker->front, tracker->asked);
    self->ranges[found] = range_of(tracker);
    return count;
}

static void drop(void *instance, uint64_t address)
{
    struct stream *self = instance;
    struct tracker *tracker = &self->trackers[self->latest_tracker];
    int64_t before = (int64_t)(address / self->line_bytes) - tracker->direction;
    if (further(tracker, tracker->asked, before) == tracker->asked)
        tracker->asked = before;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct stream *self = instance;
    self->line_bytes = host->level->line_bytes;
    self->trackers = host->allocate(host, self->streams, sizeof *self->trackers);
    self->ranges = host->allocate(host, self->streams, sizeof *self->ranges);
    LIVESIM_DECLARE(host, .name = "trackers", .kind = LIVESIM_STRUCTURE_CAM, .entries = self->streams,
                    .bits = livesim_bits_for(self->distance + 1) + STATE_BITS + livesim_bits_for(self->streams),
                    .tag_bits = LIVESIM_ADDRESS_BITS - livesim_bits_for(self->line_bytes));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct stream, streams, NUMBER, "32", 1, 1024, "that it can follow"),
    LIVESIM_PARAMETER(struct stream, degree, NUMBER, "2", 1, LIVESIM_MOST_PREFETCHES, "lines asked for at a time"),
    LIVESIM_PARAMETER(struct stream, distance, NUMBER, "16", 1, 4096, "lines that it runs ahead, at most"),
    {0},
};

static const struct livesim_prefetcher_functions functions = {.observe = observe, .drop = drop};

LIVESIM_PLUGIN(PREFETCHER, struct stream, functions, .name = "stream", .summary = "rising and falling runs of lines",
               .parameters = parameters, .create = create, .sees_wrong_paths = true, .self_contained = true);
