#include "studies/simpoint/files.h"

#include "base/allocate.h"
#include "base/text_file.h"
#include "base/words.h"

#include <errno.h>
#include <math.h>
#include <string.h>

static const char blanks[] = " \t";

/* Gets a line that has something on it. Its error need not say where. */
typedef bool line_reader(void *context, const char *line, size_t number, struct error *error);

static bool read_lines(const char *path, line_reader *read_line, void *context, struct error *error)
{
    if (ends_with(path, ".gz"))
        return reject(error, "%s: it is compressed; unpack it first, with gunzip", path);
    char *text = text_file_read(path, 4UL << 30, error);
    bool sound = text;
    size_t number = 0, filled = 0;
    for (char *line = text, *next; sound && *line; line = next) {
        char *end = line + strcspn(line, "\r\n");
        next = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        *strchrnul(line, '#') = '\0';
        line += strspn(line, blanks);
        number++;
        filled += *line != '\0';
        if (*line && !(sound = read_line(context, line, number, error)))
            error_prefix(error, "%s:%zu", path, number);
    }
    free(text);
    return sound && (filled || reject(error, "%s: it has no entries", path));
}

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

/* These three pass over what they take, and the blanks after it. */
static bool take_whole(const char **at, uint64_t *value)
{
    char *end;
    errno = 0;
    *value = strtoull(*at, &end, 10);
    bool taken = is_digit(**at) && !errno && *end != '.';
    *at = end + strspn(end, blanks);
    return taken;
}

static bool take_real(const char **at, double *value)
{
    char *end;
    *value = strtod(*at, &end);
    bool taken =
        (is_digit(**at) || **at == '.') && end > *at && *value < 0x1p63 && !memchr(*at, 'x', (size_t)(end - *at));
    *at = end + strspn(end, blanks);
    return taken;
}

static bool take_letter(const char **at, char letter)
{
    if (**at != letter)
        return false;
    *at += 1 + strspn(*at + 1, blanks);
    return true;
}

static bool read_vector(void *context, const char *line, size_t number, struct error *error)
{
    (void)number;
    struct vectors *vectors = context;
    if (!take_letter(&line, 'T'))
        return reject(error, "a vector starts with T, as in \"T:1:500 :2:80\", and this line with \"%.12s\"", line);
    APPEND(vectors->items, vectors->count, (struct vector){0});
    struct vector *vector = &vectors->items[vectors->count - 1];
    double total = 0;
    while (*line) {
        const char *start = line;
        struct block_count entry;
        if (!take_letter(&line, ':') || !take_whole(&line, &entry.block) || !take_letter(&line, ':') ||
            !take_real(&line, &entry.instructions))
            return reject(error, "\"%.*s\" is not :BLOCK:COUNT", (int)smaller(strcspn(start, blanks), 40), start);
        APPEND(vector->blocks, vector->count, entry);
        total += entry.instructions;
    }
    return total > 0 || reject(error, "this vector counts no instructions");
}

bool vectors_read(struct vectors *vectors, const char *path, struct error *error)
{
    *vectors = (struct vectors){0};
    return read_lines(path, read_vector, vectors, error);
}

struct pairing {
    struct simpoints *points;
    size_t *lines; /* by point */
    uint64_t intervals;
    const char *path;
};

static bool read_point(void *context, const char *line, size_t number, struct error *error)
{
    struct pairing *pairing = context;
    struct simpoints *points = pairing->points;
    struct simpoint point = {.weight = NAN};
    const char *at = line;
    if (!take_whole(&at, &point.interval) || !take_whole(&at, &point.cluster) || *at)
        return reject(error, "\"%.40s\" is not two whole numbers, an interval and its cluster", line);
    if (point.interval >= pairing->intervals)
        return reject(
            error,
            "there is no interval %lu, since the run has %lu; give the --interval that the points were chosen with",
            point.interval, pairing->intervals);
    for (size_t i = 0; i < points->count; i++)
        if (points->items[i].cluster == point.cluster || points->items[i].interval == point.interval)
            return reject(error, "line %zu has the same %s", pairing->lines[i],
                          points->items[i].cluster == point.cluster ? "cluster" : "interval");
    size_t count = points->count;
    APPEND(pairing->lines, count, number);
    APPEND(points->items, points->count, point);
    return true;
}

static bool read_weight(void *context, const char *line, size_t number, struct error *error)
{
    (void)number;
    const struct pairing *pairing = context;
    const char *at = line;
    double weight;
    uint64_t cluster;
    if (!take_real(&at, &weight) || !take_whole(&at, &cluster) || *at || weight > 1)
        return reject(error, "\"%.40s\" is not a weight from 0 to 1 and its cluster", line);
    for (struct simpoint *point = pairing->points->items; point < pairing->points->items + pairing->points->count;
         point++) {
        if (point->cluster != cluster)
            continue;
        if (!isnan(point->weight))
            return reject(error, "cluster %lu has a weight already", cluster);
        point->weight = weight;
        return true;
    }
    return reject(error, "%s has no point for cluster %lu", pairing->path, cluster);
}

bool simpoints_read(struct simpoints *points, const char *path, const char *weights_path, uint64_t intervals,
                    struct error *error)
{
    struct pairing pairing = {.points = points, .intervals = intervals, .path = path};
    *points = (struct simpoints){0};
    bool sound =
        read_lines(path, read_point, &pairing, error) && read_lines(weights_path, read_weight, &pairing, error);
    double total = 0;
    for (size_t i = 0; sound && i < points->count; i++) {
        total += points->items[i].weight;
        sound = !isnan(total) || reject(error, "%s:%zu: %s has no weight for cluster %lu", path, pairing.lines[i],
                                        weights_path, points->items[i].cluster);
    }
    free(pairing.lines);
    if (sound)
        simpoints_sort(points);
    return sound && (total > 0 || reject(error, "%s: all the weights are 0", weights_path));
}

void vectors_write(const struct vectors *vectors, struct buffer *out)
{
    for (const struct vector *vector = vectors->items; vector < vectors->items + vectors->count; vector++) {
        buffer_print(out, "T");
        for (size_t i = 0; i < vector->count; i++)
            buffer_print(out, ":%lu:%.17g ", vector->blocks[i].block, vector->blocks[i].instructions);
        buffer_print(out, "\n");
    }
}

/* In the order of the clusters, since tools pair the lines of the two files by their place. */
void simpoints_write(const struct simpoints *points, struct buffer *out, struct buffer *weights)
{
    for (size_t cluster = 0; cluster < points->count; cluster++)
        for (const struct simpoint *point = points->items; point < points->items + points->count; point++)
            if (point->cluster == cluster) {
                buffer_print(out, "%lu %lu\n", point->interval, point->cluster);
                buffer_print(weights, "%.17g %lu\n", point->weight, point->cluster);
            }
}
