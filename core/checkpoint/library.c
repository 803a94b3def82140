/* A workload is a catalogue and many parts, which the catalogue names by their spans in a store. Opening a library
 * reads only the catalogue, and a sample later reads its own parts. Saving goes through the catalogue, copies each
 * part into a new store, where it is compressed, and writes a catalogue with the new spans. That store takes the
 * file's name only once it is sealed. docs/libraries.md has the format. */
#include "core/checkpoint/library.h"

#include "base/atomic_file.h"
#include "base/host.h"
#include "core/checkpoint/checkpoint_source.h"
#include "core/checkpoint/history/reader.h"
#include "core/checkpoint/livecache.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>

bool is_library(const char *path)
{
    const char *dot = strrchr(path, '.');
    return (dot && strcasecmp(dot, ".lpl") == 0) || store_has_signature(path);
}

bool library_open(struct workload *workload, const char *path, struct error *error)
{
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    *workload = NO_WORKLOAD;
    bool opened = file < 0 ? reject(error, "%s", strerror(errno)) : workload_open(workload, file, false, error);
    if (!opened)
        error_prefix(error, "%s", path);
    return opened;
}

static bool copy_checkpoints(const struct workload *workload, struct workload *copy, library_progress *progress,
                             void *context, struct error *error)
{
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct checkpoint *original = &workload->checkpoints[i];
        struct checkpoint *each = &copy->checkpoints[i];
        *each = *original;
        bool shares = i && original->constants.offset == original[-1].constants.offset &&
                      original->constants.bytes == original[-1].constants.bytes;
        if (shares)
            each->constants = each[-1].constants;
        struct span *spans[] = {&each->livecache, &each->live_state, &each->sharers, &each->constants};
        for (size_t j = 0; j < COUNT_OF(spans) - shares; j++)
            if (!interrupt_check(error) || !store_copy(workload->store, copy->store, spans[j], error))
                return false;
        progress(context, i + 1, workload->checkpoint_count);
    }
    return true;
}

static bool copy_history(const struct workload *workload, struct workload *copy, struct error *error)
{
    struct history *history = &copy->history;
    struct buffer index = {0};
    history_encode(&workload->history, &index);
    struct reader in = reader_of(index.data, index.size);
    history_decode(history, STORE_FORMAT, &in);
    buffer_free(&index);
    bool copied = true;
    for (size_t i = 0; copied && history_part(history, i); i++)
        copied = interrupt_check(error) && store_copy(workload->store, copy->store, history_part(history, i), error);
    return copied;
}

bool library_save(const struct workload *workload, const char *path, library_progress *progress, void *context,
                  struct error *error)
{
    struct atomic_file output;
    struct workload copy = *workload;
    copy.checkpoints = allocate(workload->checkpoint_count, sizeof *copy.checkpoints);
    copy.history = (struct history){0};
    bool saved = atomic_file_open(&output, path, error) && store_create(&copy.store, output.file, error) &&
                 store_copy(workload->store, copy.store, &copy.recording, error) &&
                 store_copy(workload->store, copy.store, &copy.symbols, error) &&
                 store_copy(workload->store, copy.store, &copy.code, error) &&
                 copy_checkpoints(workload, &copy, progress, context, error) && copy_history(workload, &copy, error) &&
                 workload_seal(&copy, error) && atomic_file_publish(&output, error);
    atomic_file_close(&output);
    free(copy.checkpoints);
    history_free(&copy.history);
    return saved;
}

static bool verify_part(const struct workload *workload, struct span span, struct error *error)
{
    struct view view;
    bool sound = view_open(&view, workload->store, span, error);
    view_close(&view);
    return sound;
}

static bool verify_checkpoint(const struct workload *workload, size_t index, struct error *error)
{
    const struct checkpoint *checkpoint = &workload->checkpoints[index];
    struct view lines = {0}, sharers = {0};
    struct arena arena = {0};
    struct recent_lines recent;
    struct checkpoint_source checkpoint_source;
    bool sound = checkpoint_source_open(&checkpoint_source, workload, index, false, error) &&
                 view_open(&lines, workload->store, checkpoint->livecache, error) &&
                 view_open(&sharers, workload->store, checkpoint->sharers, error) &&
                 ((livecache_decode(lines.content, SIZE_MAX, &arena, &recent) &&
                   (workload->kind != STATE_FLEXIBLE || sharers_decode(sharers.content, &arena, &recent))) ||
                  reject(error, "damaged: its LiveCache is cut short"));
    if (!sound)
        error_prefix(error, "checkpoint %zu", index);
    checkpoint_source_close(&checkpoint_source);
    arena_free(&arena);
    view_close(&sharers);
    view_close(&lines);
    return sound;
}

bool library_verify(const struct workload *workload, library_progress *progress, void *context, struct error *error)
{
    bool sound = verify_part(workload, workload->recording, error) && verify_part(workload, workload->symbols, error) &&
                 verify_part(workload, workload->code, error);
    for (size_t i = 0; sound && i < workload->checkpoint_count; i++) {
        sound = interrupt_check(error) && verify_checkpoint(workload, i, error);
        progress(context, i + 1, workload->checkpoint_count);
    }
    return sound && history_verify(&workload->history, workload->store, error);
}
