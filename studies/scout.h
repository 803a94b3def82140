/* Goes ahead through a recorded run, to the places from which workers are forked. It keeps LiveCache on its way, or
 * else warms a machine, from every instruction or from the history that it records as it goes. Timed threads each go at
 * the speed that a timetable gives, so that they stand about where timing would have put them. It borrows its subject
 * and its timetable. */
#pragma once

#include "core/checkpoint/history_reader.h"
#include "core/sampling/course.h"
#include "studies/subject.h"
#include "studies/timetable.h"

struct scout {
    struct observer observer;
    const struct subject *subject;
    struct warming warming;
    const struct timetable *timetable; /* NULL for the fixed pace */
    struct course course;
    struct recorder *recorder; /* once the history has begun */
    struct history_reader reader;

    /* Threads must be interpreted to tell their work from spinning. The strides that they have made are kept, to make
     * them again at full speed. */
    struct stride {
        uint64_t instructions;
        int64_t position;                           /* after it */
        float instruction_nanoseconds[STAMP_SLOTS]; /* zeros for the fixed pace */
    } * strides, current;
    size_t stride_count, strides_made;
    struct spinning spinning[STAMP_SLOTS];
    bool counts_work;
};

/* Goes to the start of the program, for the first time or again. Close the scout whether or not this succeeds. */
bool scout_rewind(struct scout *scout, struct error *error);
void scout_close(struct scout *scout);

/* Goes on to where the lead before a position begins, or to the end. */
bool scout_approach(struct scout *scout, uint64_t position, struct error *error);
