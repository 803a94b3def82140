#include "cli/reports/svg.h"

#include "base/allocate.h"
#include "base/atomic_file.h"
#include "cli/reports/view.h"

#include <string.h>

/* Okabe and Ito's palette, which holds up for colour-blind readers, and four more. */
const char *svg_colour(size_t series)
{
    static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
                                          "#000000", "#999933", "#882255", "#332288", "#888888", "#44aa99"};
    return colours[series % COUNT_OF(colours)];
}

void svg_begin(struct buffer *out, size_t width, size_t height)
{
    buffer_print(out,
                 "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%zu\" height=\"%zu\" viewBox=\"0 0 %zu %zu\" "
                 "font-family=\"sans-serif\" "
                 "font-size=\"13\" stroke-width=\"1.4\">\n<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
                 width, height, width, height);
}

void svg_label(struct buffer *out, double x, double y, const char *attributes, const char *text)
{
    buffer_print(out, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
    char *plain = plain_text(text, "");
    for (const char *at = plain; *at; at++)
        buffer_print(out, strchr("<>&", *at) ? "&#%d;" : "%c", *at);
    free(plain);
    buffer_print(out, "</text>\n");
}

void svg_line(struct buffer *out, double x1, double y1, double x2, double y2, const char *colour)
{
    buffer_print(out, "<line x1=\"%.1f\" y1=\"%.1f\" x2=\"%.1f\" y2=\"%.1f\" stroke=\"%s\"/>\n", x1, y1, x2, y2,
                 colour);
}

bool svg_write(struct buffer *out, const char *path, struct error *error)
{
    buffer_print(out, "</svg>\n");
    struct atomic_file output;
    bool written = atomic_file_open(&output, path, error) && atomic_file_fill(&output, out, error);
    atomic_file_close(&output);
    buffer_free(out);
    return written;
}
