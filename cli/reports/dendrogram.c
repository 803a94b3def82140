#include "cli/reports/dendrogram.h"

#include "base/allocate.h"
#include "cli/reports/chart.h"
#include "cli/reports/svg.h"

#include <math.h>
#include <string.h>

enum { TOP = 48, ROW = 22, WIDTH = 520, MARGIN = 24, AXIS = 56 };

struct drawing {
    const struct tree *tree;
    const struct words *names;
    struct scale scale;
    double left;
    size_t rows;
    struct buffer out;
};

/* Where a group's line begins. It has a colour while it lies within one cluster. */
struct twig {
    double x, y;
    const char *colour;
};

static double x_of(const struct drawing *drawing, double height)
{
    return drawing->left + WIDTH * scale_position(drawing->scale, height);
}

static struct twig draw_group(struct drawing *drawing, size_t group)
{
    const struct tree *tree = drawing->tree;
    if (group < tree->count) {
        size_t cluster = tree->clusters[group];
        struct twig leaf = {drawing->left, TOP + ROW * ((double)drawing->rows++ + 0.5), svg_colour(cluster)};
        svg_label(&drawing->out, leaf.x - 8, leaf.y + 4,
                  tree->representatives[cluster] == group ? "text-anchor=\"end\" font-weight=\"bold\""
                                                          : "text-anchor=\"end\"",
                  drawing->names->items[group]);
        return leaf;
    }
    const struct join *join = &tree->joins[group - tree->count];
    struct twig left = draw_group(drawing, join->left), right = draw_group(drawing, join->right);
    struct twig both = {x_of(drawing, join->height), (left.y + right.y) / 2,
                        group < 2 * tree->count - tree->cluster_count ? left.colour : "#888888"};
    svg_line(&drawing->out, left.x, left.y, both.x, left.y, left.colour);
    svg_line(&drawing->out, right.x, right.y, both.x, right.y, right.colour);
    svg_line(&drawing->out, both.x, left.y, both.x, right.y, both.colour);
    return both;
}

bool dendrogram_write(const struct tree *tree, const struct words *names, const char *path, struct error *error)
{
    const char *centred = "text-anchor=\"middle\"";
    size_t longest = 0, bottom = TOP + ROW * tree->count;
    for (size_t i = 0; i < names->count; i++)
        longest = larger(longest, strlen(names->items[i]));
    struct drawing drawing = {tree, names, scale_covering(0, tree->joins[tree->count - 2].height, 8),
                              .left = (double)(MARGIN + SVG_LETTER_WIDTH * longest)};
    svg_begin(&drawing.out, (size_t)drawing.left + WIDTH + MARGIN, bottom + AXIS);
    svg_label(&drawing.out, MARGIN, 26, "font-size=\"15\" font-weight=\"bold\"",
              "How the workloads join; representatives are in bold");
    for (long step = 0; step <= lround(drawing.scale.high / drawing.scale.step); step++) {
        double height = round((double)step * drawing.scale.step * 1e9) / 1e9, x = x_of(&drawing, height);
        svg_line(&drawing.out, x, TOP, x, (double)bottom, "#e4e4e4");
        svg_label(&drawing.out, x, (double)bottom + 18, centred, format_exact(height, UNIT_PLAIN).text);
    }
    svg_label(&drawing.out, drawing.left + WIDTH / 2.0, (double)bottom + 42, centred,
              "Ward's distance, in standard deviations");
    draw_group(&drawing, 2 * tree->count - 2);
    return svg_write(&drawing.out, path, error);
}
