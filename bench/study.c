#include "bench/study.h"

#include "base/allocate.h"
#include "base/yaml/document.h"

#include <fcntl.h>
#include <stdio.h>

const char *const study_programs[] = {"image", "script", "solver", "paths", "heat", "spikes"};

struct listener study_silence = {0};

void study_check(bool succeeded, const struct error *error)
{
    if (succeeded)
        return;
    fprintf(stderr, "study: %s\n", error->message);
    exit(1);
}

const struct description *study_machine(void)
{
    static struct modules modules;
    static struct description description;
    struct error error;
    if (description.name)
        return &description;
    words_add(&modules.folders, "plugins");
    study_check(description_read(&description, "hp", &(struct words){0}, "machines", &modules, &error), &error);
    return &description;
}

struct run_request study_run(size_t program)
{
    static struct program programs[STUDY_PROGRAMS];
    static int nothing;
    struct program *chosen = &programs[program];
    if (!chosen->path) {
        struct error error;
        const char *name = study_programs[program];
        struct node *catalogue = document_read("workloads/catalogue.yaml", &error);
        char *path = format_text("workloads/%s", name);
        study_check(catalogue && program_read(chosen, path, &error), &error);
        chosen->alias = format_text("/%s", name);
        words_print(&chosen->arguments, "./%s", name);
        words_split(&chosen->arguments, node_child(node_child(catalogue, name), "medium")->text, ' ');
        node_free(catalogue);
        free(path);
    }
    nothing = nothing ? nothing : open("/dev/null", O_RDWR);
    return (struct run_request){.program = chosen,
                                .world = {.streams = {nothing, nothing, nothing}, .disguise_streams = true},
                                .lead_instructions = DEFAULT_LEAD_INSTRUCTIONS,
                                .livecache_bytes = DEFAULT_LIVECACHE_BYTES};
}
