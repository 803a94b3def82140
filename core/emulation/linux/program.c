#include "core/emulation/linux/program.h"

#include "core/base/allocate.h"
#include "core/base/host.h"
#include "core/emulation/linux/executable.h"

#include <sys/stat.h>

bool program_read(struct program *program, const char *path, struct error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return reject(error, "%s: %s, not an executable", path,
                      S_ISDIR(status.st_mode) ? "a folder" : "a device or pipe");
    if (!read_file(path, 4UL << 30, &program->image, error))
        return false;
    struct executable executable;
    if (!executable_parse(&program->image, &executable, error)) {
        error_prefix(error, "%s", path);
        return false;
    }
    program->path = realpath(path, NULL);
    if (!program->path)
        program->path = copy_text(path);
    return true;
}

void program_free(struct program *program)
{
    free(program->path);
    free(program->alias);
    words_free(&program->arguments);
    words_free(&program->environment);
    buffer_free(&program->image);
    program->path = program->alias = NULL;
}

void program_encode(const struct program *program, struct buffer *out)
{
    buffer_put_text(out, program->path);
    words_encode(&program->arguments, out);
    words_encode(&program->environment, out);
    buffer_put_block(out, program->image.data, program->image.size);
}

void program_decode(struct program *program, struct reader *in)
{
    *program = (struct program){.path = copy_text(reader_text(in))};
    words_decode(&program->arguments, in);
    words_decode(&program->environment, in);
    struct reader image = reader_block(in);
    buffer_put_bytes(&program->image, image.at, reader_left(&image));
}
