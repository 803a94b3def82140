#include "toolchain/products.h"

#include "base/host.h"
#include "base/result_cache.h"

#include <string.h>
#include <sys/stat.h>

static const char section[] = "modules";

void inputs_add_file(struct words *inputs, const char *path)
{
    if (is_file(path) && !words_contain(inputs, path))
        words_add(inputs, path);
}

static void add_once(struct words *words, const char *start, const char *end)
{
    char *word = format_text("%.*s", (int)(end - start), start);
    if (!words_contain(words, word))
        words_add(words, word);
    free(word);
}

static void read_search_path(const char *said, struct words *path)
{
    struct words lines = {0};
    bool is_within = false;
    words_split_filled(&lines, said, '\n');
    for (size_t i = 0; i < lines.count; i++) {
        const char *line = lines.items[i];
        if (is_within && *line == ' ')
            add_once(path, line + 1, line + strlen(line));
        else
            is_within = starts_with(line, "#include");
    }
    words_free(&lines);
}

/* "sys/stat.h" is looked for in a folder "sys" beside the file that includes it, and in one in each of the path. */
void inputs_add_folders(struct words *inputs, const char *said)
{
    struct words roots = {0}, inner = {0};
    read_search_path(said, &roots);
    size_t searched = roots.count;
    if (strstr(said, " -include "))
        words_add(&roots, ".");
    words_add(&inner, "");
    for (size_t i = 0; i < inputs->count; i++) {
        const char *file = inputs->items[i];
        const char *path = strchr(file, '/') ? file : "./";
        add_once(&roots, path, strrchr(path, '/'));
        for (size_t j = 0; j < searched; j++) {
            const char *name = starts_with(file, roots.items[j]) ? file + strlen(roots.items[j]) : "";
            for (const char *slash = name; *slash && (slash = strchr(slash + 1, '/'));)
                add_once(&inner, name + (*name == '/'), slash);
        }
    }
    for (size_t i = 0; i < roots.count * inner.count; i++) {
        char *folder = format_text("%s/%s", roots.items[i / inner.count], inner.items[i % inner.count]);
        if (*roots.items[i / inner.count] && file_exists(folder) && !words_contain(inputs, folder))
            words_add(inputs, folder);
        free(folder);
    }
    words_free(&inner);
    words_free(&roots);
}

static struct hash hash_inputs(const struct words *inputs)
{
    struct buffer all = {0};
    hash_encode(hash_files(inputs), &all);
    for (size_t i = 0; i < inputs->count; i++) {
        struct words names = {0};
        words_list_folder(&names, inputs->items[i], "");
        words_encode(&names, &all);
        words_free(&names);
    }
    return hash_finish(&all);
}

/* An entry is the inputs, their hash, and the product. */
bool product_recall(struct hash key, struct buffer *product, struct words *inputs)
{
    struct buffer entry = {0};
    struct words known = {0};
    bool current = result_cache_load(section, key, &entry);
    struct reader in = reader_of(entry.data, entry.size);
    if (current)
        words_decode(&known, &in);
    current = current && hash_equal(hash_decode(&in), hash_inputs(&known));
    if (current)
        buffer_put_bytes(product, in.at, reader_left(&in));
    for (size_t i = 0; i < known.count; i++)
        inputs_add_file(inputs, known.items[i]);
    words_free(&known);
    buffer_free(&entry);
    return current;
}

static bool changed_since(const struct words *inputs, struct timespec then)
{
    struct stat status;
    for (size_t i = 0; i < inputs->count; i++)
        if (stat(inputs->items[i], &status) < 0 || status.st_ctim.tv_sec > then.tv_sec ||
            (status.st_ctim.tv_sec == then.tv_sec && status.st_ctim.tv_nsec >= then.tv_nsec))
            return true;
    return false;
}

void product_keep(struct hash key, const struct words *inputs, const struct buffer *product, struct timespec started)
{
    struct buffer entry = {0};
    words_encode(inputs, &entry);
    hash_encode(hash_inputs(inputs), &entry);
    buffer_put_bytes(&entry, product->data, product->size);
    if (inputs->count && !changed_since(inputs, started))
        result_cache_store(section, key, &entry);
    buffer_free(&entry);
}

struct timespec product_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    return now;
}
