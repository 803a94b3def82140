#include "toolchain/adaptation.h"

#include "base/host.h"
#include "base/suggest.h"
#include "toolchain/fork_tree.h"

#include <ctype.h>
#include <string.h>

#define NAME "([A-Za-z_][A-Za-z_0-9]*)"
#define ARGUMENTS "\\s*\\(([^(){};]*)\\)\\s*"
#define MODULE_CLASS             \
    "\\b(class|struct)\\s+" NAME \
    "[^;{}()]*:[^;{}()]*\\bmodules::(branch_predictor|btb|prefetcher|replacement)\\b[^;{}]*\\{"
#define CLASSIC_HOOK "\\b(CACHE|O3_CPU)::" NAME ARGUMENTS "\\{\\s*((return\\s*\\w*\\s*;\\s*)?\\})?"
#define CRC2_HOOK "\\bGetVictimInSet" ARGUMENTS "\\{"
#define CBP2016_CLASS "\\b(class|struct)\\s+PREDICTOR\\b[^;{}()]*\\{"

static const struct interface {
    enum livesim_kind kind;
    const char *base, *macro, *hooks;
} interfaces[] =
    {
        {LIVESIM_KIND_BPRED, "branch_predictor", "BPRED",
         "initialize_branch_predictor predict_branch last_branch_result"},
        {LIVESIM_KIND_BTB, "btb", "BTB", "initialize_btb btb_prediction update_btb"},
        {LIVESIM_KIND_PREFETCHER, "prefetcher", "PREFETCHER",
         "prefetcher_initialize prefetcher_cache_operate prefetcher_cache_fill prefetcher_cycle_operate "
         "prefetcher_branch_operate prefetcher_final_stats prefetcher_print_config prefetcher_prefetch_hit "
         "prefetcher_broadcast_bw prefetcher_broadcast_ipc prefetcher_broadcast_acc prefetcher_squash "
         "complete_metadata_req"},
        {LIVESIM_KIND_REPLACEMENT, "replacement", "REPLACEMENT",
         "initialize_replacement find_victim update_replacement_state replacement_cache_fill replacement_final_stats "
         "replacement_print_config"},
},
  championship = {LIVESIM_KIND_BPRED, "", "BPRED",
                  "beginCondDirPredictor notify_instr_fetch get_cond_dir_prediction spec_update notify_instr_decode "
                  "notify_agen_complete notify_instr_execute_resolve notify_instr_commit endCondDirPredictor"};

static const char *const role_names[ROLES] = {"L1I", "L1D", "L2C", "LLC"};
static const char *const geometry_suffixes[] = {"SET", "WAY", "MSHR_SIZE", "LATENCY"};

/* It owns its text. */
struct adaptation {
    struct source_texts *texts;
    const struct recipe *recipe;
    const char *adapter_folder;
    struct compilation *compilation;
    char *name, *class_name;
    const struct interface *interface;
    const struct source_text *main_file;
    struct words hooks;
};

static bool has_word(const struct source_texts *texts, const char *word)
{
    return source_count_word(texts, word);
}

static bool has_classic_hooks(const struct source_texts *texts)
{
    return (has_word(texts, "CACHE") || has_word(texts, "O3_CPU")) && source_matches(texts, CLASSIC_HOOK);
}

enum style style_of(const struct source_texts *texts)
{
    if (source_defines_plugin(texts))
        return STYLE_OWN;
    if (has_word(texts, "champsim") && has_word(texts, "modules"))
        return STYLE_CHAMPSIM;
    if (has_classic_hooks(texts) || (has_word(texts, "GetVictimInSet") && source_matches(texts, CRC2_HOOK)))
        return STYLE_CLASSIC;
    if (has_word(texts, "get_cond_dir_prediction") || has_word(texts, "beginCondDirPredictor"))
        return STYLE_CBP;
    return has_word(texts, "PREDICTOR") && source_matches(texts, CBP2016_CLASS) ? STYLE_CBP2016 : STYLE_OWN;
}

static bool has_hook(const struct interface *interface, const char *name)
{
    struct words hooks = {0};
    words_split(&hooks, interface->hooks, ' ');
    bool has = words_contain(&hooks, name);
    words_free(&hooks);
    return has;
}

/* A function that is no hook, and that nothing in the module calls, is a mistake if it looks like one. */
static bool check_function(const struct adaptation *self, const struct matcher *matcher, const char *name,
                           const char *bare_name, bool must_be_hook, struct error *error)
{
    struct words hooks = {0};
    struct suggestion suggestion = {.typed = bare_name};
    words_split(&hooks, self->interface->hooks, ' ');
    for (size_t i = 0; i < hooks.count; i++)
        suggestion_offer(&suggestion, hooks.items[i]);
    char *qualified = format_text("%s::%s", self->class_name ? self->class_name : "::", name);
    size_t uses =
        source_count_word(self->texts, name) - 1 - (must_be_hook ? 0 : source_count_word(self->texts, qualified));
    bool is_like_one = must_be_hook || suggestion.distance <= 1 + strlen(bare_name) / 8 ||
                       starts_with(name, "prefetcher_") || starts_with(name, "notify_");
    bool sound = uses || !is_like_one;
    char *location = source_location(matcher->file, matcher->start);
    if (!sound)
        reject_at(error, location, "\"%s\" would never be called, since it is not a hook that LiveSim has%s", name,
                  suggestion_hint(&suggestion));
    free(location);
    free(qualified);
    words_free(&hooks);
    return sound;
}

/* A copy of what lies between a brace and its partner, or of a whole file, in which only that outer level is left. An
 * inner block that has anything in it becomes "{x}". */
static char *outer_level(const char *text, const char *from)
{
    char *copy = copy_text(text);
    int depth = 0;
    for (char *at = copy; *at; at++) {
        depth -= at >= copy + (from - text) && *at == '}';
        if (!isspace((unsigned char)*at) && (at < copy + (from - text) || depth < 0))
            *at = ' ';
        else if (!isspace((unsigned char)*at) && depth > 0)
            depth += *at == '{', *at = 'x';
        else
            depth += *at == '{';
        if (depth < 0)
            *at = '\0', at--;
    }
    return copy;
}

/* Those that are declared at the outer level of a file, from a place on. */
static bool read_functions(struct adaptation *self, const struct source_text *file, const char *from,
                           struct error *error)
{
    struct source_text level = {.path = file->path, .text = outer_level(file->text, from)};
    const struct source_texts texts = {&level, 1};
    struct matcher matcher = matcher_begin(&texts, NAME ARGUMENTS "[a-z ]*(;|\\{\\s*(\\})?)");
    bool sound = true;
    while (sound && matcher_next(&matcher)) {
        char *name = matcher_group(&matcher, 1);
        bool is_empty = matcher.groups[4].rm_so >= 0;
        if (!has_hook(self->interface, name))
            sound = is_empty || check_function(self, &matcher, name, name, false, error);
        else if (!is_empty && (!self->class_name ? matcher.end[-1] != ';'
                                                 : !source_matches(self->texts, "\\b%s::%s" ARGUMENTS "\\{\\s*\\}",
                                                                   self->class_name, name)))
            words_add(&self->hooks, name);
        free(name);
    }
    matcher_end(&matcher);
    free(level.text);
    return sound;
}

static const struct interface *interface_with_base(const char *base)
{
    const struct interface *interface = interfaces;
    while (strcmp(interface->base, base) != 0)
        interface++;
    return interface;
}

static bool is_plain_name(const char *name)
{
    bool plain = *name;
    for (; *name; name++)
        plain &= isalnum((unsigned char)*name) || *name == '_';
    return plain;
}

/* As in ChampSim, the class has the name of its folder. Failing that, the only one of the right kind will do. */
static bool choose_class(struct adaptation *self, struct error *error)
{
    const struct recipe *recipe = self->recipe;
    const char *given = recipe->class_name, *wanted = !given                ? self->name
                                                      : strrchr(given, ':') ? strrchr(given, ':') + 1
                                                                            : given;
    struct matcher matcher = matcher_begin(self->texts, MODULE_CLASS);
    struct words candidates = {0};
    while (!words_contain(&candidates, wanted) && matcher_next(&matcher)) {
        char *name = matcher_group(&matcher, 2), *base = matcher_group(&matcher, 3);
        if (strcmp(name, wanted) == 0 || !recipe->kind || interface_with_base(base)->kind == recipe->kind) {
            self->interface = interface_with_base(base);
            words_add(&candidates, name);
        }
        free(name);
        free(base);
    }
    matcher_end(&matcher);
    bool exists =
        is_plain_name(wanted) && source_matches(self->texts, "\\b(class|struct)\\s+%s\\s*(final\\s*)?:", wanted);
    char *list = words_join(&candidates, ", ");
    if (self->interface && (exists || (!given && candidates.count == 1)))
        self->class_name = copy_text(exists ? wanted : *candidates.items);
    else if (candidates.count)
        reject(error, "%s has no module class \"%s\"; name one of %s with build: {class: NAME}",
               self->compilation->path, wanted, list);
    else
        reject(error, "%s has no class that derives from the one in champsim::modules that this place needs",
               self->compilation->path);
    free(list);
    words_free(&candidates);
    return self->class_name;
}

static bool adapt_champsim(struct adaptation *self, struct error *error)
{
    if (!choose_class(self, error))
        return false;
    struct matcher matcher = matcher_begin(self->texts, "\\b(class|struct)\\s+%s\\b[^;{}()]*\\{", self->class_name);
    bool sound = matcher_next(&matcher) && read_functions(self, self->main_file = matcher.file, matcher.end, error);
    matcher_end(&matcher);
    return sound;
}

/* The first letters of a classic hook may name its level. Returns ROLES if they do not. */
static enum level_role role_in(const char *name)
{
    enum level_role role = ROLE_L1I;
    while (role < ROLES && (strncasecmp(name, role_names[role], 3) != 0 || name[3] != '_'))
        role++;
    return role;
}

bool is_geometry_macro(const char *name)
{
    bool is = false;
    for (size_t i = 0; role_in(name) < ROLES && i < COUNT_OF(geometry_suffixes); i++)
        is |= strcmp(name + strlen("LLC_"), geometry_suffixes[i]) == 0;
    return is;
}

static const char *modern_name(const char *name)
{
    name += role_in(name) < ROLES ? strlen("l1d_") : 0;
    return strcmp(name, "prefetcher_operate") == 0 ? "prefetcher_cache_operate" : name;
}

static const struct interface *interface_with_hook(const char *name)
{
    for (const struct interface *each = interfaces; each < interfaces + COUNT_OF(interfaces); each++)
        if (has_hook(each, modern_name(name)))
            return each;
    return NULL;
}

/* The fork of MISB has one hook without a level, beside those with one. */
static bool is_of_any_level(const char *name)
{
    return strcmp(name, "complete_metadata_req") == 0;
}

/* A source may have the hooks of several kinds and levels. Those that suit the place best are taken. */
static enum level_role choose_hooks(struct adaptation *self)
{
    struct matcher matcher = matcher_begin(self->texts, CLASSIC_HOOK);
    enum level_role role = ROLES;
    for (int best = -1; matcher_next(&matcher);) {
        char *name = matcher_group(&matcher, 2);
        const struct interface *interface = interface_with_hook(name);
        int score = interface && !is_of_any_level(name)
                        ? 1 + 2 * (interface->kind == self->recipe->kind) + (role_in(name) == self->recipe->role)
                        : 0;
        if (score > best) {
            best = score;
            role = role_in(name);
            self->interface = interface ? interface : interface_with_base("prefetcher");
            self->main_file = matcher.file;
            free(self->class_name);
            self->class_name = matcher_group(&matcher, 1);
        }
        free(name);
    }
    matcher_end(&matcher);
    return role;
}

/* What stands before a function's name on its line, or else on the line before. */
static char *return_type(const struct matcher *matcher)
{
    const char *text = matcher->file->text, *start = matcher->start;
    while (start > text && isspace((unsigned char)start[-1]))
        start--;
    while (start > text && !strchr("\n;}", start[-1]))
        start--;
    return source_excerpt(start, matcher->start);
}

/* ChampSim always has a power of two of sets, so a module may take their logarithm, or mask an address with them. */
static void check_sets(const struct adaptation *self)
{
    uint64_t sets = self->recipe->own_level.sets;
    if (sets & (sets - 1) && source_matches(self->texts, "\\blo?g2\\s*\\(\\s*%1$s\\s*\\)|&\\s*\\(\\s*%1$s\\s*-\\s*1\\b",
                                            "(L1I|L1D|L2C|LLC|NUM)_SET"))
        warning("%s seems to need a power of two of sets, and its level has %lu, so it may crash or give wrong "
                "numbers; change the level's size or ways",
                basename(self->compilation->path), sets);
}

/* Only those that the source names, so that a change to another level does not have it compiled again. A level that is
 * not there, as when the module is opened for no machine, is as in ChampSim's default configuration. */
static void define_geometry(const struct adaptation *self, enum level_role own_role)
{
    static const struct geometry usual[ROLES] = {{64, 8, 8, 4}, {64, 12, 16, 5}, {1024, 8, 32, 10}, {2048, 16, 64, 20}};
    const struct recipe *recipe = self->recipe;
    for (enum level_role role = ROLE_L1I; role < ROLES; role++) {
        struct geometry level = role == own_role ? recipe->own_level : recipe->levels[role];
        level = level.sets ? level : usual[role];
        const uint64_t values[] = {level.sets, level.ways, level.miss_registers, level.latency_cycles};
        for (size_t i = 0; i < COUNT_OF(geometry_suffixes); i++) {
            char *macro = format_text("%s_%s", role_names[role], geometry_suffixes[i]);
            if (values[i] && has_word(self->texts, macro))
                words_print(&self->compilation->flags, "-D%s=%lu", macro, values[i]);
            free(macro);
        }
    }
}

/* Only some forks have these names, so a module of another may declare them itself. One with MISB's hook is of that
 * fork, even if a class of its own has such a name too. */
static void lend_names(const struct adaptation *self)
{
    static const char *const names[] = {"current_assoc", "get_cpu_cycle", "get_metadata", "write_metadata"};
    bool is_of_misb = has_word(self->texts, "complete_metadata_req");
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (has_word(self->texts, names[i]) &&
            ((is_of_misb && strstr(names[i], "metadata")) ||
             !source_matches(self->texts, "(\\b(auto|bool|int|long|unsigned|void)|_t)\\s+%s\\b", names[i])))
            words_print(&self->compilation->flags, "-D%1$s=livesim_%1$s", names[i]);
}

/* Returns the place among the texts of the first that has a match. */
static size_t file_with(const struct source_texts *texts, const char *pattern)
{
    size_t place = 0;
    while (place < texts->count && !source_matches(&(struct source_texts){&texts->items[place], 1}, "%s", pattern))
        place++;
    return place;
}

/* A policy for the 2nd Cache Replacement Championship has plain functions, and a header of ours makes hooks of them. */
static void complete_classic(struct adaptation *self)
{
    char *headers = format_text("%s/classic/include", self->adapter_folder),
         *hooks = format_text("%s/classic/crc2_hooks.h", self->adapter_folder);
    fork_tree_complete(headers, self->texts, self->compilation);
    words_print(&self->compilation->flags, "-idirafter%s/classic/inc", self->adapter_folder);
    if (!has_classic_hooks(self->texts)) {
        source_texts_add_alone(self->texts, hooks);
        words_add(&self->compilation->first_flags, "-DLIVESIM_CRC2");
    }
    self->compilation->first_is_apart = self->compilation->may_be_old = true;
    free(hooks);
    free(headers);
}

/* Forks of ChampSim differ in their hooks' parameters, so the classes declare just what the module defines. */
static bool adapt_classic(struct adaptation *self, struct error *error)
{
    struct words *flags = &self->compilation->flags, members[2] = {0};
    complete_classic(self);
    enum level_role role = choose_hooks(self);
    if (words_contain(&self->compilation->first_flags, "-DLIVESIM_CRC2"))
        self->main_file = &self->texts->items[file_with(self->texts, CRC2_HOOK)];
    struct matcher matcher = matcher_begin(self->texts, CLASSIC_HOOK);
    bool sound = true;
    while (sound && matcher_next(&matcher)) {
        char *name = matcher_group(&matcher, 2), *type = return_type(&matcher), *arguments = matcher_group(&matcher, 3),
             *member = format_text("%s %s(%s);", type, name, arguments);
        bool is_empty = matcher.groups[4].rm_so >= 0, is_chosen = interface_with_hook(name) == self->interface &&
                                                                  (role_in(name) == role || is_of_any_level(name));
        if (!words_contain(&members[*matcher.start == 'O'], member))
            words_add(&members[*matcher.start == 'O'], member);
        if (is_chosen && role_in(name) < ROLES)
            words_print(flags, "-D%s=%s", name, modern_name(name));
        /* One that only returns a value is still called, for that value. */
        if (is_chosen && (!is_empty || matcher.groups[5].rm_so >= 0))
            words_add(&self->hooks, modern_name(name));
        sound = is_empty || interface_with_hook(name) ||
                check_function(self, &matcher, name, modern_name(name), true, error);
        free(member);
        free(arguments);
        free(type);
        free(name);
    }
    matcher_end(&matcher);
    for (size_t i = 0; i < COUNT_OF(members); i++) {
        char *all = words_join(&members[i], " ");
        words_print(flags, "-DLIVESIM_%s_MEMBERS=%s", i ? "CPU" : "CACHE", all);
        free(all);
        words_free(&members[i]);
    }
    if (role < ROLES)
        words_print(flags, "-DLIVESIM_HOOKS_OF_%s", role_names[role]);
    define_geometry(self, role);
    lend_names(self);
    return sound;
}

static bool adapt_championship(struct adaptation *self, struct error *error)
{
    struct matcher matcher =
        matcher_begin(self->texts, "\\b(get_cond_dir_prediction|beginCondDirPredictor)" ARGUMENTS "\\{");
    bool sound =
        matcher_next(&matcher) || reject(error, "%s does not define get_cond_dir_prediction", self->compilation->path);
    self->interface = &championship;
    self->main_file = matcher.file;
    matcher_end(&matcher);
    for (const struct source_text *file = self->texts->items; sound && file < self->texts->items + self->texts->count;
         file++) {
        if (is_source(file->path))
            sound = read_functions(self, file, file->text, error);
        if (!ends_with(file->path, "sim_common_structs.h") && strstr(file->text, "dst_reg_value"))
            words_add(&self->hooks, "dst_reg_value");
    }
    return sound;
}

/* The kits of 2014 and 2016 include predictor.h in their main(), so a predictor's globals may lie in that header. The
 * adapter therefore includes the source that includes it, if there is one. The kit's own sources are left out. */
static bool adapt_cbp2016(struct adaptation *self, struct error *error)
{
    (void)error;
    struct compilation *compilation = self->compilation;
    struct source_text *header = &self->texts->items[file_with(self->texts, CBP2016_CLASS)];
    struct words sources = {0};
    bool includes_utilities = false, is_of_2014 = false;
    for (struct source_text *file = self->texts->items; file < self->texts->items + self->texts->count; file++)
        if (strcmp(basename(file->path), "predictor.h") == 0 &&
            !file_with(&(struct source_texts){file, 1}, CBP2016_CLASS))
            header = file;
    self->main_file = header;
    for (struct source_text *file = self->texts->items; file < self->texts->items + self->texts->count; file++) {
        const struct source_texts one = {file, 1};
        if (source_defines_main(&one) || has_word(&one, "CBP_TRACER"))
            continue;
        if (is_source(file->path) && files_contain(&compilation->sources, file->path))
            words_add(&sources, file->path);
        if (is_source(file->path) && self->main_file == header &&
            words_contain(&file->included, basename(header->path)))
            self->main_file = file;
        includes_utilities |= words_contain(&file->included, "utils.h");
        is_of_2014 |= words_contain(&file->included, "tracer.h");
    }
    words_free(&compilation->sources);
    compilation->sources = sources;
    compilation->may_be_old = true;
    self->interface = &championship;
    if (is_of_2014)
        words_add(&compilation->flags, "-DLIVESIM_CBP2014");
    if (!includes_utilities && !source_matches(self->texts, "(\\benum|\\})\\s*OpType\\b|\\bUINT(32|64)\\s*[;=]"))
        words_add(&compilation->first_flags, "-DLIVESIM_NEEDS_UTILITIES");
    /* The kit's reader of traces needs Boost, and no predictor uses it. */
    words_add(&compilation->flags, "-D__BT9_READER_H__");
    return true;
}

/* Of its folder or its file, without a suffix. */
static char *name_of(const char *path)
{
    char *whole = absolute_path(path);
    const char *last = basename(whole);
    char *name = format_text("%.*s", (int)(is_file(whole) ? strcspn(last, ".") : strlen(last)), last);
    for (char *letter = name; *letter; letter++)
        *letter = *letter == '"' || *letter == '\\' ? '_' : *letter;
    free(whole);
    return name;
}

static void add_adapter(struct adaptation *self, const char *adapter)
{
    static const char *const services[] = {"get_retired_insts", "num_retired", "get_instr_count", "lower_level",
                                           "parse_knobs"};
    const char *adapter_folder = self->adapter_folder;
    struct compilation *compilation = self->compilation;
    struct words *flags = &compilation->flags, sources = {0};
    for (size_t i = 0; i < COUNT_OF(services); i++)
        if (has_word(self->texts, services[i]))
            words_add(&self->hooks, services[i]);
    if (has_word(self->texts, "fmt")) {
        words_add(flags, "-DLIVESIM_USES_FMT");
        words_add(&compilation->user_flags, "-lfmt");
    }
    words_print(flags, "-I%s/%s/include", adapter_folder, adapter);
    words_print(flags, "-I%s", adapter_folder);
    words_print(flags, "-DLIVESIM_CORES=%lu", larger(self->recipe->cores, 1));

    /* The other sources need not be compiled again when these change. */
    char *hooks = words_join(&self->hooks, " "), *main_file = absolute_path(self->main_file->path);
    flags = &compilation->first_flags;
    words_print(flags, "-DLIVESIM_MODULE_FILE=\"%s\"", main_file);
    words_print(flags, "-DLIVESIM_MODULE_CLASS=%s",
                self->recipe->class_name ? self->recipe->class_name
                : self->class_name       ? self->class_name
                                         : "");
    words_print(flags, "-DLIVESIM_MODULE_NAME=\"%s\"", self->name);
    words_print(flags, "-DLIVESIM_MODULE_KIND=%s", self->interface->macro);
    words_print(flags, "-DLIVESIM_HOOKS=\" %s \"", hooks);
    words_print(&sources, "%s/%s/adapter.cc", adapter_folder, adapter);
    if (compilation->first_is_apart)
        words_print(&sources, "%s/%s/module.cc", adapter_folder, adapter);
    for (size_t i = 0; i < compilation->sources.count; i++)
        if (!same_file(compilation->sources.items[i], main_file))
            words_add(&sources, compilation->sources.items[i]);
    words_free(&compilation->sources);
    compilation->sources = sources;
    compilation->is_adapted = true;
    free(main_file);
    free(hooks);
}

bool adapt(struct source_texts *texts, const struct recipe *recipe, const char *adapter_folder,
           struct compilation *compilation, struct error *error)
{
    static const struct {
        const char *folder;
        bool (*read)(struct adaptation *self, struct error *error);
    } adapters[] = {[STYLE_CHAMPSIM] = {"champsim", adapt_champsim},
                    [STYLE_CLASSIC] = {"classic", adapt_classic},
                    [STYLE_CBP] = {"cbp", adapt_championship},
                    [STYLE_CBP2016] = {"cbp2016", adapt_cbp2016}};
    struct adaptation self = {texts, recipe, adapter_folder, compilation, .name = name_of(compilation->path)};
    enum style style = style_of(texts);
    bool sound = style && adapters[style].read(&self, error);
    if (sound) {
        check_sets(&self);
        add_adapter(&self, adapters[style].folder);
    }
    words_free(&self.hooks);
    free(self.class_name);
    free(self.name);
    return sound;
}
