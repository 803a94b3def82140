#include "base/units.h"

#include "base/allocate.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

struct spelling {
    const char *example;
    double step;
    const char *suffixes[4][3]; /* by power of the step; the first of each is the one that is printed */
};

static const struct spelling spellings[] = {
    [UNIT_COUNT] = {"a count such as 500, 200K or 2G", 1000, {{""}, {"K"}, {"M"}, {"G"}}},
    [UNIT_ENTRIES] = {"a whole number such as 192 or 2K", 1024, {{""}, {"K", "Ki"}, {"M", "Mi"}, {"G", "Gi"}}},
    [UNIT_BYTES] = {"a size such as 64, 32 KiB or 8 MiB",
                    1024,
                    {{"", "B", "bytes"}, {"KiB", "KB", "K"}, {"MiB", "MB", "M"}, {"GiB", "GB", "G"}}},
    [UNIT_CYCLES] = {"a whole number of cycles", 1, {{"", "cycles", "cycle"}}},
    [UNIT_HERTZ] = {"a frequency such as 3.5 GHz", 1000, {{"Hz", ""}, {"kHz"}, {"MHz"}, {"GHz"}}},
    [UNIT_NANOMETRES] = {"a process node such as 22 nm", 1, {{"nm", ""}}},
    [UNIT_PLAIN] = {"a number", 1, {{""}}},
};

/* Reads a decimal number, and points `suffix` at what follows it and any spaces. */
static bool split_number(const char *text, long double *number, const char **suffix)
{
    char *end;
    text += strspn(text, " \t");
    *number = strtold(text, &end);
    if (end == text || strspn(text, "0123456789+-.eE") < (size_t)(end - text) || !isfinite(*number))
        return false;
    /* Word processors and spreadsheets put a no-break space before a unit. */
    while (isspace((unsigned char)*end) || strncmp(end, "\u00a0", 2) == 0)
        end += isspace((unsigned char)*end) ? 1 : 2;
    *suffix = end;
    return true;
}

static bool is_word(const char *text, const char *word)
{
    size_t length = strlen(word);
    return strncasecmp(text, word, length) == 0 && !text[length + strspn(text + length, " \t")];
}

static bool reject_text(const char *text, const char *expected, struct error *error)
{
    const char *comma = strchr(text, ',');
    if (comma && comma > text && isdigit((unsigned char)comma[-1]) && isdigit((unsigned char)comma[1]))
        return reject(error, "\"%s\" has a comma; write a decimal point, and no separator between thousands", text);
    return reject(error, "\"%s\" is not %s", text, expected);
}

static bool parse_scaled(const char *text, enum unit unit, long double *value, struct error *error)
{
    const struct spelling *spelling = &spellings[unit];
    const char *suffix;
    if (split_number(text, value, &suffix))
        for (size_t power = 0; power < COUNT_OF(spelling->suffixes); power++) {
            for (size_t i = 0; i < COUNT_OF(spelling->suffixes[0]); i++)
                if (spelling->suffixes[power][i] && is_word(suffix, spelling->suffixes[power][i]))
                    return true;
            *value *= spelling->step;
        }
    return reject_text(text, spelling->example, error);
}

bool parse_real(const char *text, enum unit unit, double *value, struct error *error)
{
    long double number;
    if (!parse_scaled(text, unit, &number, error))
        return false;
    *value = (double)number;
    return true;
}

bool parse_whole(const char *text, enum unit unit, uint64_t *value, struct error *error)
{
    long double number;
    if (!parse_scaled(text, unit, &number, error))
        return false;
    if (number < 0)
        return reject(error, "\"%s\" is negative", text);
    if (number >= 0x1p63L)
        return reject(error, "\"%s\" is too large", text);
    /* 1.1K is whole, though 1.1 has no exact binary form. */
    if (fabsl(number - roundl(number)) > 1e-6L)
        return reject(error, "\"%s\" is not a whole number", text);
    *value = (uint64_t)roundl(number);
    return true;
}

bool parse_fraction(const char *text, double *value, struct error *error)
{
    long double number;
    const char *suffix;
    if (!split_number(text, &number, &suffix) || !(is_word(suffix, "") || is_word(suffix, "%")))
        return reject_text(text, "a percentage such as 2%", error);
    *value = (double)(*suffix == '%' ? number / 100 : number);
    return true;
}

bool parse_boolean(const char *text, bool *value, struct error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (is_word(text + strspn(text, " \t"), words[i])) {
            *value = i % 2;
            return true;
        }
    return reject(error, "\"%s\" is neither true nor false", text);
}

struct short_text format_exact(double value, enum unit unit)
{
    const struct spelling *spelling = &spellings[unit];
    size_t power = 0;
    for (; power + 1 < COUNT_OF(spelling->suffixes) && spelling->suffixes[power + 1][0]; power++) {
        if (value < spelling->step || (unit != UNIT_HERTZ && fmod(value, spelling->step) != 0))
            break;
        value /= spelling->step;
    }
    const char *suffix = spelling->suffixes[power][0];
    struct short_text result;
    snprintf(result.text, sizeof result.text, "%.15g%s%s", value, strlen(suffix) > 1 ? " " : "", suffix);
    return result;
}

struct short_text format_rounded(double value, const char *unit)
{
    static const char *const prefixes[] = {"", "K", "M", "G", "T", "P"};
    size_t power = 0;
    for (; power + 1 < COUNT_OF(prefixes) && fabs(value) >= 999.5; power++)
        value /= 1000;
    struct short_text result;
    snprintf(result.text, sizeof result.text, "%.3g%s%s%s", value, power || *unit ? " " : "", prefixes[power], unit);
    return result;
}
