/* L-TAGE's loop predictor (Seznec, JILP 2007). It knows a loop once that has run the same number of iterations several
 * times, however many they are, and then calls its exit. */
#pragma once

#include "counters.h"

enum {
    LOOP_WAYS = 4,
    LOOP_TAG_BITS = 14,
    LOOP_COUNT_BITS = 14,
    LOOP_CONFIDENCE_BITS = 3,
    LOOP_AGE_BITS = 4,
    LOOP_TRUST_BITS = 7
};
enum { LOOP_SURE = (1 << LOOP_CONFIDENCE_BITS) - 1, LOOP_OLDEST = (1 << LOOP_AGE_BITS) - 1, LOOP_NEW_AGE = 7 };

struct loop {
    uint16_t tag, iterations, current;
    uint8_t confidence, age;
    bool direction; /* while the loop goes on */
};

struct loops {
    uint64_t loop_entries;
    struct loop *table;
    int8_t trust; /* from 0 up, it has done better than the main predictor where they differed */

    /* Of the branch in hand. */
    struct loop *set, *found;
    uint16_t tag;
    bool sure, prediction;
};

/* Returns whether `prediction` is to be believed. */
static inline bool loops_predict(struct loops *self, uint64_t pc)
{
    uint64_t hash = pc * 0x9e3779b97f4a7c15;
    self->tag = (uint16_t)(hash >> (64 - LOOP_TAG_BITS));
    self->set = &self->table[(hash >> 24) * LOOP_WAYS & (self->loop_entries - 1)];
    self->found = NULL;
    for (struct loop *each = self->set; each < self->set + LOOP_WAYS; each++)
        self->found = each->tag == self->tag ? each : self->found;
    self->sure = self->found && self->found->confidence == LOOP_SURE;
    self->prediction = self->sure && self->found->direction != (self->found->current == self->found->iterations);
    return self->sure && self->trust >= 0;
}

/* A mistake of the main predictor is most likely the exit of a loop. */
static inline void loops_allocate(struct loops *self, bool taken)
{
    for (struct loop *each = self->set; each < self->set + LOOP_WAYS; each++)
        if (!each->age) {
            *each = (struct loop){.tag = self->tag, .age = LOOP_NEW_AGE, .direction = !taken};
            return;
        }
    for (struct loop *each = self->set; each < self->set + LOOP_WAYS; each++)
        each->age--;
}

static inline void loops_update(struct loops *self, bool taken, bool main_prediction)
{
    struct loop *loop = self->found;
    if (!loop) {
        if (main_prediction != taken)
            loops_allocate(self, taken);
        return;
    }
    if (self->sure && self->prediction != main_prediction) {
        train(&self->trust, self->prediction == taken, LOOP_TRUST_BITS);
        loop->age += self->prediction == taken && loop->age < LOOP_OLDEST;
    }
    if (taken == loop->direction) {
        loop->current++;
        if (loop->current >> LOOP_COUNT_BITS || (loop->iterations && loop->current > loop->iterations))
            *loop = (struct loop){0};
    } else if (loop->current < 2 || (loop->iterations && loop->current != loop->iterations)) {
        *loop = (struct loop){0};
    } else {
        loop->confidence += loop->iterations && loop->confidence < LOOP_SURE;
        loop->iterations = loop->current;
        loop->current = 0;
    }
}

static inline void loops_create(struct loops *self, struct livesim_host *host)
{
    self->table = host->allocate(host, self->loop_entries, sizeof *self->table);
    LIVESIM_DECLARE(host, .name = "loops", .kind = LIVESIM_STRUCTURE_CACHE, .entries = self->loop_entries,
                    .bits = 2 * LOOP_COUNT_BITS + LOOP_CONFIDENCE_BITS + LOOP_AGE_BITS + 1, .tag_bits = LOOP_TAG_BITS,
                    .ways = LOOP_WAYS);
    LIVESIM_DECLARE(host, .name = "loop_trust", .bits = LOOP_TRUST_BITS);
}
