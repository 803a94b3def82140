#include "base/warnings.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

/* A guest can cause any number, so each subject keeps only its first. */
enum { MOST_WARNINGS = 1 << 13, MOST_OF_SUBJECT = 16, MESSAGE_BYTES = 1024 };

static const char overflow_message[] = "there were more warnings than a note has room for";

/* A process claims an entry by the count, and may be killed before it has filled it. */
static struct log {
    atomic_size_t count;
    struct entry {
        atomic_bool is_filled;
        size_t subject;
        char message[MESSAGE_BYTES];
    } entries[MOST_WARNINGS];
} * shared;

static void (*shown_by)(const char *message);
static struct words subjects; /* the whole command first */
static size_t present;

void warning_set_handler(void (*handler)(const char *message))
{
    shown_by = handler;
}

void warnings_open(void)
{
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (shared == MAP_FAILED)
        out_of_memory();
}

const char *warnings_set_subject(const char *subject)
{
    size_t former = present;
    if (!subjects.count)
        words_add(&subjects, "");
    if ((present = words_find(&subjects, subject)) == subjects.count)
        words_add(&subjects, subject);
    return subjects.items[former];
}

/* NULL after the last. */
static const struct entry *next_entry(size_t *place)
{
    while (shared && *place < smaller(shared->count, MOST_WARNINGS))
        if (shared->entries[(*place)++].is_filled)
            return &shared->entries[*place - 1];
    return NULL;
}

void warnings_keep(const char *message)
{
    size_t own = 0, place = 0;
    for (const struct entry *each; (each = next_entry(&place));) {
        if (each->subject == present && strncmp(each->message, message, MESSAGE_BYTES - 1) == 0)
            return;
        own += each->subject == present;
    }
    if (!shared || own > MOST_OF_SUBJECT || (place = shared->count++) >= MOST_WARNINGS)
        return;
    struct entry *entry = &shared->entries[place];
    bool is_last = place + 1 == MOST_WARNINGS;
    entry->subject = is_last ? 0 : present;
    snprintf(entry->message, sizeof entry->message, "%s",
             is_last || own == MOST_OF_SUBJECT ? overflow_message : message);
    entry->is_filled = true;
}

void warnings_clear(void)
{
    for (size_t place = shared ? smaller(atomic_exchange(&shared->count, 0), MOST_WARNINGS) : 0; place > 0; place--)
        shared->entries[place - 1].is_filled = false;
}

void warnings_collect(struct words *warnings)
{
    size_t place = 0;
    for (const struct entry *each; (each = next_entry(&place));)
        if (each->subject == present)
            words_add(warnings, each->message);
}

void warnings_repeat(const struct words *warnings)
{
    for (size_t i = 0; i < warnings->count; i++)
        warning("%s", warnings->items[i]);
}

char *warnings_note(const char *subject, const char *own)
{
    struct words parts = {0};
    size_t wanted = subject ? words_find(&subjects, subject) : subjects.count, place = 0;
    if (own && *own)
        words_add(&parts, own);
    for (const struct entry *each; (each = next_entry(&place));) {
        if (own && strstr(own, each->message))
            continue;
        if (!each->subject || each->subject == wanted)
            words_add(&parts, each->message);
        else if (wanted == subjects.count && each->subject < subjects.count)
            words_print(&parts, "for %s, %s", subjects.items[each->subject], each->message);
    }
    char *note = words_join(&parts, "; ");
    words_free(&parts);
    return note;
}

__attribute__((format(printf, 2, 0))) static void show(bool is_kept, const char *format, va_list arguments)
{
    char message[sizeof(struct error)];
    vsnprintf(message, sizeof message, format, arguments);
    if (is_kept)
        warnings_keep(message);
    if (shown_by)
        shown_by(message);
}

void warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    show(true, format, arguments);
    va_end(arguments);
}

void notice(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    show(false, format, arguments);
    va_end(arguments);
}
