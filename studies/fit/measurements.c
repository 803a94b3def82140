#include "studies/fit/measurements.h"

#include "base/text_file.h"
#include "base/units.h"
#include "base/words.h"
#include "studies/explore/space.h"

#include <csv.h>
#include <ctype.h>
#include <string.h>

enum { LIMIT_BYTES = 1 << 20, MOST_ROWS = 1000 };

enum column { COLUMN_PROGRAM, COLUMN_ARGUMENTS, COLUMN_CYCLES, COLUMN_INSTRUCTIONS, COLUMNS };

/* As they are once all but their letters are taken out. */
static const char *const headings[COLUMNS] = {"program|benchmark|workload|target|name", "arguments|args",
                                              "cycles|measuredcycles|cpucycles", "instructions|instret"};

/* The records of a file, each with the line on which it ends. */
struct sheet {
    struct record {
        struct words cells;
        size_t line;
    } * records;
    size_t count;
    struct record open;
    size_t header, places[COLUMNS]; /* the second are SIZE_MAX for columns that it lacks */
};

static void end_cell(void *text, size_t length, void *sheet)
{
    words_print(&((struct sheet *)sheet)->open.cells, "%.*s", (int)length, length ? (char *)text : "");
}

/* Empty cells at the end are a spreadsheet's padding. A record of nothing else is dropped, and so is a comment. */
static void end_record(int terminator, void *argument)
{
    struct sheet *sheet = argument;
    struct words *cells = &sheet->open.cells;
    (void)terminator;
    while (cells->count && !*cells->items[cells->count - 1])
        free(cells->items[--cells->count]);
    if (cells->count && *cells->items[0] != '#')
        APPEND(sheet->records, sheet->count, sheet->open);
    else
        words_free(cells);
    *cells = (struct words){0};
}

static void sheet_free(struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->count; i++)
        words_free(&sheet->records[i].cells);
    words_free(&sheet->open.cells);
    free(sheet->records);
    *sheet = (struct sheet){0};
}

/* Returns false if a quotation mark is never closed. */
static bool sheet_split(struct sheet *sheet, const char *text, char delimiter)
{
    struct csv_parser parser;
    csv_init(&parser, CSV_STRICT_FINI);
    csv_set_delim(&parser, (unsigned char)delimiter);
    for (size_t length; *text; text += length) {
        length = strcspn(text, "\r\n");
        length += starts_with(text + length, "\r\n") ? 2 : text[length] != 0;
        sheet->open.line++;
        if (csv_parse(&parser, text, length, end_cell, end_record, sheet) != length)
            out_of_memory();
    }
    csv_set_opts(&parser, CSV_STRICT | CSV_STRICT_FINI);
    bool closed = csv_fini(&parser, end_cell, end_record, sheet) == 0;
    csv_free(&parser);
    return closed;
}

static bool is_heading(const char *cell, enum column column)
{
    char *letters = copy_text(cell), *end = letters;
    for (; *cell; cell++)
        if (isalpha((unsigned char)*cell))
            *end++ = *cell;
    *end = 0;
    bool is = choice_number(headings[column], letters);
    free(letters);
    return is;
}

/* Whatever comes before the header is a title. */
static bool find_header(struct sheet *sheet)
{
    for (sheet->header = 0; sheet->header < sheet->count; sheet->header++) {
        const struct words *cells = &sheet->records[sheet->header].cells;
        for (enum column column = 0; column < COLUMNS; column++) {
            sheet->places[column] = SIZE_MAX;
            for (size_t i = cells->count; i-- > 0;)
                sheet->places[column] = is_heading(cells->items[i], column) ? i : sheet->places[column];
        }
        if (sheet->places[COLUMN_PROGRAM] != SIZE_MAX && sheet->places[COLUMN_CYCLES] != SIZE_MAX)
            return true;
    }
    return false;
}

static bool check_header(const struct sheet *sheet, const char *path, struct error *error)
{
    const struct record *header = &sheet->records[sheet->header];
    for (enum column column = 0; column < COLUMNS; column++)
        for (size_t i = 0; i < header->cells.count; i++)
            if (i != sheet->places[column] && is_heading(header->cells.items[i], column))
                return reject(error, "%s:%zu: the columns \"%s\" and \"%s\" mean the same; rename one", path,
                              header->line, header->cells.items[sheet->places[column]], header->cells.items[i]);
    return true;
}

/* The length of what may stand between thousands, or 0: some countries have a space that does not break, or a curl. */
static size_t separator_at(const char *text)
{
    static const char *const separators[] = {",", ".", " ", "'", "_", "\u00a0", "\u202f", "\u2009", "\u2019"};
    for (size_t i = 0; i < COUNT_OF(separators); i++)
        if (starts_with(text, separators[i]))
            return strlen(separators[i]);
    return 0;
}

/* A count has no fraction to speak of, so a mark before three digits divides thousands, unless an exponent or a
 * multiple follows or another mark has done that. India has groups of two before the last. Any other is decimal. */
static bool parse_count(const char *text, double *count, struct error *error)
{
    struct buffer plain = {0};
    const char *at = text + strspn(text, "0123456789"), *mark = at;
    size_t length = separator_at(mark), digits = 3, groups = 0;
    bool may_group = at > text && at <= text + 3 && *text != '0' && !strpbrk(text, "eEkKmMgG");
    buffer_put_bytes(&plain, text, (size_t)(at - text));
    while (may_group && length && !strncmp(at, mark, length)) {
        size_t next = strspn(at + length, "0123456789");
        if (next != 3 && !(next == 2 && !strncmp(at + length + next, mark, length)))
            break;
        buffer_put_bytes(&plain, at + length, digits = next);
        at += length + digits;
        groups++;
    }
    bool is_regular = digits == 3 && !(groups && !strncmp(at, mark, length));
    buffer_print(&plain, "%s%s", *at == ',' ? "." : "", at + (*at == ','));
    bool parsed =
        is_regular && parse_real((char *)plain.data, UNIT_COUNT, count, error) && *count >= 1 && *count < 1e18;
    buffer_free(&plain);
    return parsed || reject(error, "\"%s\" is not a count above 0", text);
}

static const char *cell_of(const struct sheet *sheet, const struct record *record, enum column column)
{
    return sheet->places[column] < record->cells.count ? record->cells.items[sheet->places[column]] : "";
}

static bool add_row(struct measured_rows *rows, const struct sheet *sheet, const struct record *record,
                    const char *path, struct error *error)
{
    const char *program = cell_of(sheet, record, COLUMN_PROGRAM), *arguments = cell_of(sheet, record, COLUMN_ARGUMENTS),
               *cycles = cell_of(sheet, record, COLUMN_CYCLES),
               *instructions = cell_of(sheet, record, COLUMN_INSTRUCTIONS);
    size_t columns = sheet->records[sheet->header].cells.count;
    APPEND(rows->items, rows->count,
           (struct measured_row){.program = format_text("%s%s%s", program, *arguments ? " " : "", arguments),
                                 .location = format_text("%s:%zu", path, record->line)});
    struct measured_row *row = &rows->items[rows->count - 1];
    bool sound =
        (record->cells.count <= columns ||
         reject(error, "it has %zu cells, and the header %zu; a number with commas in it needs quotation marks",
                record->cells.count, columns)) &&
        (program[strspn(program, " ")] || reject(error, "it names no program")) &&
        (*cycles || reject(error, "%s has no cycles", program)) && parse_count(cycles, &row->cycles, error) &&
        (!*instructions || parse_count(instructions, &row->instructions, error)) &&
        (rows->count <= MOST_ROWS || reject(error, "there are more than %d rows", MOST_ROWS));
    for (const struct measured_row *other = rows->items; sound && other < row; other++)
        sound =
            strcmp(other->program, row->program) != 0 ||
            reject(error, "%s is at %s too; give it once, with the mean of its runs", row->program, other->location);
    if (!sound)
        error_locate(error, row->location);
    return sound;
}

bool measured_rows_read(struct measured_rows *rows, const char *path, struct error *error)
{
    char *text = text_file_read(path, LIMIT_BYTES, error);
    struct sheet sheet = {0};
    bool found = false, closed = true;
    *rows = (struct measured_rows){0};
    for (const char *delimiter = ",;\t|"; text && !found && *delimiter; delimiter++) {
        sheet_free(&sheet);
        closed = sheet_split(&sheet, text, *delimiter);
        found = find_header(&sheet);
    }
    bool sound = text && (found || reject(error, "%s: no row has the headings \"program\" and \"cycles\"", path)) &&
                 (closed || reject(error, "%s:%zu: a quotation mark after this line is never closed", path,
                                   sheet.records[sheet.count - 1].line)) &&
                 check_header(&sheet, path, error) &&
                 (sheet.header + 1 < sheet.count || reject(error, "%s has no rows after its header", path));
    for (size_t i = sheet.header + 1; sound && i < sheet.count; i++)
        sound = add_row(rows, &sheet, &sheet.records[i], path, error);
    sheet_free(&sheet);
    free(text);
    return sound;
}

void measured_rows_free(struct measured_rows *rows)
{
    for (size_t i = 0; i < rows->count; i++) {
        free(rows->items[i].program);
        free(rows->items[i].location);
    }
    free(rows->items);
}
