/* The strokes of a drawing in SVG, which is written into a buffer. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

enum { SVG_LETTER_WIDTH = 8 };

void svg_begin(struct buffer *out, size_t width, size_t height);
void svg_label(struct buffer *out, double x, double y, const char *attributes, const char *text);
void svg_line(struct buffer *out, double x1, double y1, double x2, double y2, const char *colour);
/* Ends the drawing, and frees it. */
bool svg_write(struct buffer *out, const char *path, struct error *error);

const char *svg_colour(size_t series);
