/* The same text as a machine's description, and as a space of designs. */
#include "base/allocate.h"
#include "core/machine/description/description.h"
#include "studies/explore/space.h"
#include "tests/fuzz/readers.h"

#include <string.h>

void fuzz_yaml(struct reader in)
{
    /* A description may name a file to load, or a program to run. */
    static const char *const unsafe[] = {"/", "\\", "cacti"};
    for (size_t i = 0; i < COUNT_OF(unsafe); i++)
        if (memmem(in.at, reader_left(&in), unsafe[i], strlen(unsafe[i])))
            return;
    struct description machine = {0};
    struct space space;
    struct error error = {0};
    const char *path = fuzz_file(in);
    require(
        description_read(&machine, path, &(struct words){0}, LIVESIM_SOURCE_DIR "/machines", fuzz_modules(), &error) ||
        error.kind == ERROR_BAD_INPUT);
    require(space_read(&space, path, "cpi", &error) || error.kind == ERROR_BAD_INPUT);
    description_free(&machine);
    space_free(&space);
}
