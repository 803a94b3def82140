#include "web/page.h"

#include "base/text_file.h"
#include "base/words.h"
#include "web/http.h"

#include <string.h>
#include <strings.h>

enum { ASSET_LIMIT_BYTES = 16 << 20 };

/* Inside a script, these two would end it or hide its end. Where they occur, in strings, a backslash changes nothing.
 */
static void put_script(const char *text, struct buffer *out)
{
    for (const char *end; *text; text = end) {
        end = strchrnul(text + 1, '<');
        buffer_put_bytes(out, text, 1);
        if (strncasecmp(text, "</script", strlen("</script")) == 0 || starts_with(text, "<!--"))
            buffer_put_bytes(out, "\\", 1);
        buffer_put_bytes(out, text + 1, (size_t)(end - text - 1));
    }
}

static void put_data(const json_t *data, struct buffer *out)
{
    char *text = json_dumps(data, JSON_COMPACT | JSON_REAL_PRECISION(15));
    if (!text)
        out_of_memory();
    buffer_print(out, "<script id=\"data\" type=\"application/json\">");
    for (const char *letter = text; *letter; letter++)
        buffer_put_bytes(out, *letter == '<' ? "\\u003c" : letter, *letter == '<' ? strlen("\\u003c") : 1);
    buffer_print(out, "</script>");
    free(text);
}

static char *read_asset(const char *folder, const char *name, struct error *error)
{
    char *path = format_text("%s/%s", strchr(name, '/') ? LIVESIM_JAVASCRIPT_DIR : folder, name),
         *text = text_file_read(path, ASSET_LIMIT_BYTES, error);
    if (!text && strchr(name, '/'))
        error_append(error, "; on Debian, install libjs-chart.js and libjs-codemirror");
    error->kind = text ? error->kind : ERROR_FAILED;
    free(path);
    return text;
}

static bool insert(const char *folder, const char *name, const char *nonce, const json_t *data, struct buffer *out,
                   struct error *error)
{
    if (strcmp(name, "policy") == 0) {
        buffer_print(
            out,
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; script-src 'nonce-%s'; "
            "style-src 'unsafe-inline'; img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'\">",
            nonce);
        return true;
    }
    if (strcmp(name, "data") == 0) {
        put_data(data, out);
        return true;
    }
    char *text = read_asset(folder, name, error);
    if (text && ends_with(name, ".css")) {
        buffer_print(out, "<style>\n%s</style>", text);
    } else if (text) {
        buffer_print(out, "<script nonce=\"%s\">\n", nonce);
        put_script(text, out);
        buffer_print(out, "</script>");
    }
    bool found = text;
    free(text);
    return found;
}

bool page_assemble(const char *folder, const char *template, const json_t *data, struct buffer *out,
                   struct error *error)
{
    static const char opening[] = "<!-- insert ", closing[] = " -->";
    struct short_text nonce;
    char *text = random_secret(&nonce, error) ? read_asset(folder, template, error) : NULL, *rest = text;
    bool sound = text;
    for (char *start, *end; sound && (start = strstr(rest, opening)) && (end = strstr(start, closing));
         rest = end + strlen(closing)) {
        buffer_put_bytes(out, rest, (size_t)(start - rest));
        *end = '\0';
        sound = insert(folder, start + strlen(opening), nonce.text, data, out, error);
    }
    if (sound)
        buffer_print(out, "%s", rest);
    free(text);
    return sound;
}
