/* The child sends a note with the size of each slot that it fills, and the parent a request for each that it is done
 * with. */
#include "traces/feed.h"

#include "traces/decompressor.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

enum { SLOTS = 4, SLOT_BYTES = 1 << 20 };

/* What is left of one slot is copied to just before the next, so that no record is in two pieces. */
struct slot {
    uint8_t bytes[FEED_CARRIED_BYTES + SLOT_BYTES];
};

struct order {
    const char *path;
    struct slot *slots;
};

static bool fill_slots(void *argument, struct buffer *answer, struct error *error)
{
    const struct order *order = argument;
    struct decompressor *decompressor = decompressor_open(order->path, error);
    (void)answer;
    if (!decompressor)
        return false;
    bool sound = true;
    for (size_t sent = 0, size = SLOT_BYTES; sound && size == SLOT_BYTES; sent++) {
        uint8_t request;
        if (sent >= SLOTS && !child_await_request(&request, sizeof request))
            sound = fail(error, "the reader has gone");
        else {
            uint8_t *bytes = order->slots[sent % SLOTS].bytes + FEED_CARRIED_BYTES;
            sound = decompressor_read(decompressor, bytes, SLOT_BYTES, &size, error);
            child_send_note(&(struct buffer){.data = (uint8_t *)&size, .size = sizeof size});
        }
    }
    decompressor_close(decompressor);
    return sound;
}

bool feed_open(struct feed *feed, const char *path, struct error *error)
{
    *feed = (struct feed){0};
    void *slots = mmap(NULL, SLOTS * sizeof(struct slot), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (slots == MAP_FAILED)
        return fail(error, "cannot get memory to share with the decompressor: %s", strerror(errno));
    feed->slots = slots;
    feed->bytes = reader_of(slots, 0);
    return child_start(&feed->child, fill_slots, &(struct order){path, slots}, error);
}

bool feed_advance(struct feed *feed, struct error *error)
{
    struct pollfd watch = child_watch(&feed->child);
    if (!child_poll(&watch, 1, error))
        return false;
    enum child_message message = child_receive(&feed->child, "the decompressor", &feed->note, error);
    if (message != CHILD_NOTE)
        return feed->ended = message == CHILD_ANSWER;

    size_t size, left = reader_left(&feed->bytes);
    memcpy(&size, feed->note.data, sizeof size);
    uint8_t *start = feed->slots[feed->received % SLOTS].bytes + FEED_CARRIED_BYTES - left;
    memcpy(start, feed->bytes.at, left);
    feed->bytes = reader_of(start, left + size);
    if (feed->received++ > 0)
        child_send_request(&feed->child, "", 1);
    return true;
}

void feed_close(struct feed *feed)
{
    child_kill(&feed->child);
    if (feed->slots)
        munmap(feed->slots, SLOTS * sizeof(struct slot));
    buffer_free(&feed->note);
    *feed = (struct feed){0};
}
