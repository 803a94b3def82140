#include "base/text_file.h"

#include "base/allocate.h"
#include "base/host.h"

#include <iconv.h>
#include <string.h>

/* The caller frees the result. It ends where the content stops being UTF-8, or at a null byte. */
static char *decode(const struct buffer *content)
{
    iconv_t converter = iconv_open("UTF-8", "UTF-8");
    if ((intptr_t)converter == -1)
        out_of_memory();
    size_t input_left = content->size, room = content->size;
    char *text = allocate(room + 1, 1), *input = (char *)content->data, *output = text;
    iconv(converter, &input, &input_left, &output, &room);
    iconv_close(converter);
    return text;
}

char *text_file_read(const char *path, size_t limit_bytes, struct error *error)
{
    static const char mark[] = "\ufeff";
    struct buffer content = {0};
    char *text = read_file(path, limit_bytes, &content, error) ? decode(&content) : NULL;
    if (text && strlen(text) < content.size) {
        size_t line = 1;
        for (const char *at = text; (at = strchr(at, '\n')); at++)
            line++;
        reject(error, "%s:%zu: not UTF-8 text; if the file is in UTF-16, UTF-32 or Windows-1252, save it as UTF-8",
               path, line);
        free(text);
        text = NULL;
    }
    buffer_free(&content);
    while (text && starts_with(text, mark))
        memmove(text, text + strlen(mark), strlen(text) - strlen(mark) + 1);
    return text;
}
