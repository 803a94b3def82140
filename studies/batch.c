#include "studies/batch.h"

#include "base/allocate.h"
#include "base/pool.h"

struct item {
    const struct batch *batch;
    size_t index;
};

static bool work(void *argument, struct buffer *answer, struct error *error)
{
    const struct item *item = argument;
    return item->batch->work(item->batch->context, item->index, answer, error);
}

struct buffer *batch_run(const struct batch *batch, struct error *error)
{
    struct buffer *answers = allocate(batch->count, sizeof *answers);
    struct pool pool;
    bool sound = true;
    pool_open(&pool, batch->jobs);
    for (size_t started = 0, done = 0; sound && done < batch->count;) {
        struct item item = {batch, started};
        if (started < batch->count && pool_has_room(&pool)) {
            sound = pool_start(&pool, (struct task){work, &item, sizeof item, started++, batch->role, 0}, error);
        } else if ((sound = pool_wait(&pool, NULL, 0, error))) {
            buffer_put_bytes(&answers[pool.sender->number], pool.payload.data, pool.payload.size);
            done++;
            tell_activity(batch->listener, batch->stage, done, batch->count);
        }
    }
    pool_close(&pool);
    if (!sound)
        batch_free(answers, batch->count);
    return sound ? answers : NULL;
}

void batch_free(struct buffer *answers, size_t count)
{
    for (size_t i = 0; answers && i < count; i++)
        buffer_free(&answers[i]);
    free(answers);
}
