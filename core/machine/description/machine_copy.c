#include "core/machine/description/machine_copy.h"

#include "base/allocate.h"
#include "base/host.h"
#include "core/machine/metrics/metrics.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* A path to anything but a plain file must mean something there too. */
static void encode_file(const char *path, bool needed, struct buffer *out)
{
    struct buffer content = {0};
    struct stat status;
    struct error ignored;
    bool travels =
        needed && stat(path, &status) == 0 && S_ISREG(status.st_mode) && read_file(path, SIZE_MAX, &content, &ignored);
    buffer_put_text(out, path);
    buffer_put_number(out, travels);
    buffer_put_block(out, content.data, travels ? content.size : 0);
    buffer_free(&content);
}

static void encode_part(const struct part *part, struct buffer *out)
{
    const struct module *module = part->module;
    struct part bare;
    memcpy(&bare, part, sizeof bare);
    bare.name = bare.path = NULL, bare.node = NULL, bare.module = NULL, bare.values = NULL, bare.structures = NULL;
    buffer_put_bytes(out, &bare, sizeof bare);
    buffer_put_text(out, part->name);
    buffer_put_text(out, part->path);
    hash_encode(module->hash, out);
    buffer_put_text(out, module->path);
    buffer_put_number(out, module->bundled);
    for (size_t i = 0; i < module->parameter_count; i++)
        if (module->parameters[i].type == LIVESIM_TYPE_FILE)
            encode_file(part->values[i].path, module->kind != LIVESIM_KIND_POWER, out);
        else if (module->parameters[i].type == LIVESIM_TYPE_TEXT)
            buffer_put_text(out, part->values[i].text);
        else
            buffer_put_number(out, part->values[i].whole);
    for (size_t i = 0; i < part->structure_count; i++) {
        struct livesim_structure structure;
        memcpy(&structure, &part->structures[i], sizeof structure);
        structure.name = NULL;
        buffer_put_bytes(out, &structure, sizeof structure);
        buffer_put_text(out, part->structures[i].name);
    }
}

static void encode_description(const struct description *description, struct buffer *out)
{
    struct description bare;
    memcpy(&bare, description, sizeof bare);
    bare.name = bare.power_caveat = NULL, bare.root = NULL, bare.parts = NULL, bare.variants = NULL;
    bare.settings = bare.files = (struct words){0};
    bare.power = (struct part){0};
    buffer_put_bytes(out, &bare, sizeof bare);
    for (size_t i = 0; i < description->part_count; i++)
        encode_part(&description->parts[i], out);
    buffer_put_number(out, description->power.module != NULL);
    if (description->power.module)
        encode_part(&description->power, out);
    for (size_t i = 0; i < description->variant_count; i++)
        encode_description(&description->variants[i], out);
}

static void encode_identity(const struct description *description, struct buffer *out)
{
    struct words names = {0};
    counter_names(description, &names);
    hash_encode(description_hash(description), out);
    words_encode(&names, out);
    words_free(&names);
}

void machine_copy_encode(const struct description *description, struct buffer *out)
{
    encode_description(description, out);
    encode_identity(description, out);
}

struct decoder {
    struct machine_copy *machine_copy;
    struct reader in;
    module_finder *find;
    void *context;
    struct error *error;
};

static void take_struct(struct reader *in, void *target, size_t bytes)
{
    const uint8_t *source = reader_bytes(in, bytes);
    if (source)
        memcpy(target, source, bytes);
}

static bool decode_file(struct decoder *decoder, char **path)
{
    const char *original = reader_text(&decoder->in);
    bool travels = reader_number(&decoder->in);
    struct reader content = reader_block(&decoder->in);
    int file = travels ? memfd_create("livesim-parameter", MFD_CLOEXEC) : -1;
    if (file >= 0)
        APPEND(decoder->machine_copy->files, decoder->machine_copy->file_count, file);
    *path = travels ? format_text("/proc/self/fd/%d", file) : copy_text(original);
    return !travels || (file >= 0 && write_all(file, content.at, reader_left(&content))) ||
           fail(decoder->error, "cannot keep a copy of %s: %s", original, strerror(errno));
}

static bool decode_part(struct decoder *decoder, struct part *part)
{
    struct reader *in = &decoder->in;
    take_struct(in, part, sizeof *part);
    size_t structure_count = part->structure_count;
    part->structure_count = 0;
    part->node = NULL, part->values = NULL, part->structures = NULL;
    part->name = copy_text(reader_text(in));
    part->path = copy_text(reader_text(in));
    struct hash hash = hash_decode(in);
    const char *path = reader_text(in);
    if (!(part->module = decoder->find(decoder->context, hash, path, reader_number(in), decoder->error)))
        return false;
    part->values = allocate(part->module->parameter_count, sizeof *part->values);
    for (size_t i = 0; i < part->module->parameter_count; i++)
        if (part->module->parameters[i].type == LIVESIM_TYPE_TEXT)
            part->values[i].text = copy_text(reader_text(in));
        else if (part->module->parameters[i].type != LIVESIM_TYPE_FILE)
            part->values[i].whole = reader_number(in);
        else if (!decode_file(decoder, &part->values[i].path))
            return false;
    while (part->structure_count < structure_count && !in->failed) {
        struct livesim_structure structure = {0};
        take_struct(in, &structure, sizeof structure);
        structure.name = copy_text(reader_text(in));
        APPEND(part->structures, part->structure_count, structure);
    }
    return true;
}

static bool decode_description(struct decoder *decoder, struct description *description)
{
    take_struct(&decoder->in, description, sizeof *description);
    description->name = copy_text("the machine");
    description->parts = allocate(description->part_count, sizeof *description->parts);
    description->variants = allocate(description->variant_count, sizeof *description->variants);
    bool sound = true;
    for (size_t i = 0; sound && i < description->part_count; i++)
        sound = decode_part(decoder, &description->parts[i]);
    sound = sound && (!reader_number(&decoder->in) || decode_part(decoder, &description->power));
    for (size_t i = 0; sound && i < description->variant_count; i++)
        sound = decode_description(decoder, &description->variants[i]);
    return sound;
}

bool machine_copy_decode(struct machine_copy *machine_copy, struct reader in, module_finder *find, void *context,
                         struct error *error)
{
    struct decoder decoder = {machine_copy, in, find, context, error};
    struct buffer identity = {0};
    *machine_copy = (struct machine_copy){0};
    if (!decode_description(&decoder, &machine_copy->description))
        return false;
    encode_identity(&machine_copy->description, &identity);
    bool same = identity.size == reader_left(&decoder.in) && memcmp(identity.data, decoder.in.at, identity.size) == 0;
    buffer_free(&identity);
    return same || fail(error, "the machine or its counters are not what they were where it was read");
}

void part_copy_encode(const struct part *part, struct buffer *out)
{
    encode_part(part, out);
}

static const struct module *take_given(void *module, struct hash hash, const char *path, bool bundled,
                                       struct error *error)
{
    (void)hash, (void)path, (void)bundled, (void)error;
    return module;
}

bool part_copy_decode(struct machine_copy *copy, struct reader in, const struct module *module, struct error *error)
{
    struct decoder decoder = {copy, in, take_given, (void *)module, error};
    *copy = (struct machine_copy){.description = {.parts = allocate(1, sizeof(struct part)), .part_count = 1}};
    return decode_part(&decoder, copy->description.parts) && !decoder.in.failed;
}

void machine_copy_free(struct machine_copy *machine_copy)
{
    description_free(&machine_copy->description);
    for (size_t i = 0; i < machine_copy->file_count; i++)
        close(machine_copy->files[i]);
    free(machine_copy->files);
}
