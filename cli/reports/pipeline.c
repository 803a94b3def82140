/* The view of a pipeline: for people, as JSON, or in a file for Konata. */
#include "studies/pipeline/pipeline.h"
#include "base/atomic_file.h"
#include "cli/reports/json.h"
#include "cli/reports/report.h"
#include "cli/reports/terminal.h"

#include <stdio.h>

enum { COLUMNS = 48, WRONG_ROWS = 4 };

/* Of a wrong path only the first rows are shown, and the last of those tells of the rest. */
static size_t rows_after(const struct pipeline_row *row, const struct pipeline_row *end, size_t *wrong_so_far)
{
    size_t hidden = 0;
    *wrong_so_far = row->is_wrong ? *wrong_so_far + 1 : 0;
    while (*wrong_so_far == WRONG_ROWS && row + hidden + 1 < end && row[hidden + 1].is_wrong)
        hidden++;
    return hidden;
}

static struct short_text wrong_remark(size_t hidden)
{
    struct short_text remark;
    snprintf(remark.text, sizeof remark.text, hidden ? "wrong path, and %zu more" : "wrong path", hidden);
    return remark;
}

/* A column is a cycle, and they wrap around. A life that would not fit has its longest stages cut short, and a ~ there.
 */
static void draw(const struct pipeline_row *row, uint64_t first_cycle, char *line)
{
    const char *letters = row->is_wrong ? "w" : "fd.:x-";
    uint64_t longest = COLUMNS, total = COLUMNS, column = row->cycles[PIPELINE_FETCH] - first_cycle;
    while (total >= COLUMNS && --longest) {
        total = 0;
        for (size_t stage = 0; stage < PIPELINE_STAGES; stage++)
            total += smaller(row->cycles[stage + 1] - row->cycles[stage], longest);
        total++;
    }
    memset(line, ' ', COLUMNS);
    for (size_t stage = 0; stage < strlen(letters); stage++) {
        uint64_t length = row->cycles[stage + 1] - row->cycles[stage];
        for (uint64_t i = 0; i < smaller(length, longest); i++)
            line[column++ % COLUMNS] = (char)(length > longest && i == longest / 2 ? '~' : letters[stage]);
    }
    line[column % COLUMNS] = row->is_wrong ? '!' : 'r';
}

static void print_rows(const struct pipeline_row *rows, size_t count)
{
    char line[COLUMNS + 1] = "";
    size_t wrong = 0;
    printf("\n  f fetch  d decode  . waits for operands  : ready  x executes  - done  r retires  w wrong path  ~ cut "
           "short\n"
           "  %7s  %-*s %10s  %-28s  %s\n",
           "cycle", COLUMNS + 2, "", "address", "instruction", "waited for, in cycles");
    for (const struct pipeline_row *row = rows; row < rows + count; row++) {
        size_t hidden = rows_after(row, rows + count, &wrong);
        draw(row, rows->cycles[PIPELINE_FETCH], line);
        printf("%c %7lu  |%s| %10lx  %-*s%s%s\n", row->is_marked ? '>' : ' ',
               row->cycles[PIPELINE_FETCH] - rows->cycles[PIPELINE_FETCH], line, row->pc,
               row->is_wrong || *row->remark ? 28 : 0, row->disassembly.text, row->is_wrong || *row->remark ? "  " : "",
               row->is_wrong ? wrong_remark(hidden).text : row->remark);
        row += hidden;
    }
}

static json_t *json_rows(const struct pipeline_row *rows, size_t count)
{
    json_t *array = json_array();
    size_t wrong = 0;
    for (const struct pipeline_row *row = rows; row < rows + count; row++) {
        size_t hidden = rows_after(row, rows + count, &wrong);
        json_t *cycles = json_array();
        for (size_t stage = 0; stage <= PIPELINE_STAGES; stage++)
            json_array_append_new(cycles,
                                  json_integer((json_int_t)(row->cycles[stage] - rows->cycles[PIPELINE_FETCH])));
        json_array_append_new(array, json_pack("{sI ss so ss sb sb}", "address", (json_int_t)row->pc, "text",
                                               row->disassembly.text, "cycles", cycles, "remark",
                                               row->is_wrong ? wrong_remark(hidden).text : row->remark, "wrong_path",
                                               row->is_wrong, "marked", row->is_marked));
        row += hidden;
    }
    return array;
}

bool report_pipeline(struct report *report, const char *workload, const struct description *machine,
                     const struct buffer *bytes, const char *path, struct error *error)
{
    const struct pipeline_row *rows = (const struct pipeline_row *)bytes->data;
    size_t count = bytes->size / sizeof *rows;
    if (path && strcmp(path, "-") != 0) {
        struct buffer log = {0};
        pipeline_write_konata(reader_of(bytes->data, bytes->size), &log);
        bool written = replace_file(path, &log, error);
        buffer_free(&log);
        return written;
    }
    terminal_clear_status();
    if (report->options->json)
        json_tell(report, json_event("pipeline", workload, machine, json_pack("{so}", "rows", json_rows(rows, count))));
    else
        print_rows(rows, count);
    terminal_flush_results();
    return true;
}
