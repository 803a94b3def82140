#include "base/text_file.h"

#include "base/allocate.h"
#include "base/host.h"

#include <iconv.h>
#include <string.h>

/* Text starts with a mark or with ASCII, so the first four bytes tell, as the YAML specification lays out. */
static const char *wide_encoding(const struct buffer *content)
{
    uint8_t start[4] = {1, 1, 1, 1};
    memcpy(start, content->data, smaller(content->size, sizeof start));
    bool little = (start[0] == 0xff && start[1] == 0xfe) || (start[0] && !start[1]);
    if (little)
        return !start[2] && !start[3] ? "UTF-32LE" : "UTF-16LE";
    if (!start[0] && !start[1])
        return "UTF-32BE";
    return !start[0] || (start[0] == 0xfe && start[1] == 0xff) ? "UTF-16BE" : NULL;
}

/* NULL unless all of the content is text in this encoding. */
static char *convert(const struct buffer *content, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return NULL;
    size_t input_left = content->size, room = 3 * content->size;
    char *text = allocate(room + 1, 1), *input = (char *)content->data, *output = text;
    bool converted = iconv(converter, &input, &input_left, &output, &room) != (size_t)-1;
    iconv_close(converter);
    if (converted && strlen(text) == (size_t)(output - text))
        return text;
    free(text);
    return NULL;
}

char *text_file_read(const char *path, size_t limit_bytes, struct error *error)
{
    struct buffer content = {0};
    char *text = NULL;
    if (read_file(path, limit_bytes, &content, error)) {
        const char *wide = wide_encoding(&content);
        text = convert(&content, wide ? wide : "UTF-8");
        if (!text && !wide)
            text = convert(&content, "WINDOWS-1252");
        if (!text)
            reject(error, "%s: not a text file; save it as UTF-8", path);
    }
    buffer_free(&content);
    while (text && strncmp(text, "\ufeff", 3) == 0)
        memmove(text, text + 3, strlen(text) - 2);
    return text;
}
