#include "core/sampling/passes/parking.h"

#include "base/capture.h"
#include "base/host.h"
#include "base/resources.h"
#include "core/machine/description/machine_copy.h"
#include "core/machine/modules/guard.h"
#include "core/sampling/passes/kept_states.h"
#include "core/sampling/sample_pool.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_MOVED_BYTES = 64 << 20 };

/* Whether a state can be copied into a machine whose parts have other timing. */
static bool can_move(const struct description *machine)
{
    bool can = !machine->directory && machine->parts[PART_MEMORY].module->forgets;
    for (size_t i = 0; i < machine->part_count; i++)
        can &= machine->parts[i].module->self_contained || !description_is_trained(machine, i);
    return can;
}

static void put_parts(const struct description *machine, bool with_values, struct buffer *key)
{
    buffer_put_real(key, with_values ? machine->frequency_hertz : 0);
    for (size_t i = 0; i < machine->part_count; i++) {
        buffer_put_text(key, machine->parts[i].name);
        if (with_values && description_is_trained(machine, i))
            hash_encode(machine->parts[i].hash, key);
    }
    for (size_t i = 0; i < machine->variant_count; i++)
        put_parts(&machine->variants[i], with_values, key);
}

static struct hash hash_of_parts(const struct description *machine, bool with_values)
{
    struct buffer key = {0};
    put_parts(machine, with_values, &key);
    return hash_finish(&key);
}

struct hash parking_key(const struct sample *sample, struct hash pass, bool outlives_command)
{
    const struct description *machine = sample->machine;
    const uint64_t words[] = {pass.low, hash_of_parts(machine, !can_move(machine)).low, machine->timed,
                              sample->workload->catalogue_checksum};
    return kept_key(hash_bytes(words, sizeof words).low, outlives_command ? sample->workload->lifeline : 0);
}

static uint64_t socket_number(const struct sample *sample)
{
    return 2 * sample->checkpoint + sample->effort.has_short_lead;
}

bool parking_has(const struct sample *sample)
{
    return kept_is_listening(sample->state, socket_number(sample));
}

/* Both ends are the same executable. A message is its size and its bytes. */
struct request {
    uint64_t window_instructions, window_cycles;
    struct hash machine;
    pid_t asker;
    bool profiled;
};

enum verdict { SIMULATED, FAILED, LOST };

static bool send_message(int connection, const struct buffer *message)
{
    return write_all(connection, &message->size, sizeof message->size) &&
           write_all(connection, message->data, message->size);
}

static bool receive_message(int connection, struct buffer *message)
{
    size_t bytes;
    if (!read_all(connection, &bytes, sizeof bytes) || !read_all(connection, buffer_reserve(message, bytes), bytes))
        return false;
    message->size = bytes;
    return true;
}

/* Each has its hash, its descriptor, and whether it is this sample's turn to print its report. */
static void list_module(void *list, const struct module *module)
{
    hash_encode(module->hash, list);
    buffer_put_number(list, (uint64_t)module->copy);
    buffer_put_number(list, module_takes_turn(module, TURN_TO_REPORT));
}

static void encode_request(const struct sample *sample, struct buffer *out)
{
    struct buffer machine = {0}, modules = {0};
    machine_copy_encode(sample->machine, &machine);
    description_visit_modules(sample->machine, list_module, &modules);
    struct request request = {sample->window_instructions, sample->window_cycles, description_hash(sample->machine),
                              getpid(), sample->profiled};
    buffer_put_bytes(out, &request, sizeof request);
    buffer_put_block(out, sample->predictions.at, reader_left(&sample->predictions));
    buffer_put_block(out, modules.data, modules.size);
    buffer_put_bytes(out, machine.data, machine.size);
    buffer_free(&modules);
    buffer_free(&machine);
}

bool parking_simulate(const struct sample *sample, struct buffer *answer, bool *is_lost, struct error *error)
{
    struct buffer request = {0}, reply = {0};
    int connection = kept_connect(sample->state, socket_number(sample));
    signal(SIGPIPE, SIG_IGN);
    encode_request(sample, &request);
    bool has_reply = connection >= 0 && send_message(connection, &request) && receive_message(connection, &reply);
    struct reader in = reader_of(reply.data, reply.size);
    enum verdict verdict = has_reply ? (enum verdict)reader_number(&in) : LOST;
    struct reader printed = reader_block(&in);
    if (verdict != LOST)
        write_all(STDERR_FILENO, printed.at, reader_left(&printed));
    if (verdict == SIMULATED)
        buffer_put_bytes(answer, in.at, reader_left(&in));
    else if (verdict == FAILED)
        memcpy(error, in.at, sizeof *error);
    if (connection >= 0)
        close(connection);
    buffer_free(&request);
    buffer_free(&reply);
    *is_lost = verdict == LOST;
    return verdict == SIMULATED;
}

/* What the fork of a parked state has. */
struct service {
    struct head *head;
    struct sample sample;
    struct request request;
    struct reader files, machine;
    struct modules modules;
};

static const struct module *module_among(const struct description *machine, struct hash hash)
{
    const struct module *module = machine->power.module;
    module = module && hash_equal(module->hash, hash) ? module : NULL;
    for (size_t i = 0; !module && i < machine->part_count; i++)
        module = hash_equal(machine->parts[i].module->hash, hash) ? machine->parts[i].module : NULL;
    for (size_t i = 0; !module && i < machine->variant_count; i++)
        module = module_among(&machine->variants[i], hash);
    return module;
}

/* A new one has greeted the user already. */
static const struct module *find_module(void *argument, struct hash hash, const char *path, bool bundled,
                                        struct error *error)
{
    struct service *service = argument;
    const struct module *module = module_among(service->sample.machine, hash);
    module = module ? module : modules_recall(&service->modules, hash);
    for (struct reader in = service->files; !module && reader_left(&in);) {
        bool is_wanted = hash_equal(hash_decode(&in), hash);
        char *file = format_text("/proc/%d/fd/%lu", service->request.asker, reader_number(&in));
        struct buffer content = {0};
        reader_number(&in);
        if (is_wanted && read_file(file, SIZE_MAX, &content, error) &&
            (module = modules_open_content(&service->modules, path, reader_of(content.data, content.size), bundled,
                                           error))) {
            modules_remember(&service->modules, hash, module);
            module_takes_turn(module, TURN_TO_GREET);
        }
        buffer_free(&content);
        free(file);
    }
    return module;
}

/* Gives the sample the asker's machine, with this state. */
static bool adopt_machine(struct service *service, struct error *error)
{
    static struct machine_copy copy;
    struct sample *sample = &service->sample;
    struct buffer *changes = &service->head->first_state;
    if (hash_equal(service->request.machine, description_hash(sample->machine)))
        return true;
    if (!machine_copy_decode(&copy, service->machine, find_module, service, error))
        return false;
    bool is_trained_alike = hash_equal(hash_of_parts(&copy.description, true), hash_of_parts(sample->machine, true));
    sample->machine = &copy.description;
    if (is_trained_alike)
        return true;
    if (!changes->size || !machine_note_state(sample->warmed, changes->data) ||
        !(sample->warmed = machine_create(sample->machine, error)) ||
        machine_state_bytes(sample->warmed) != changes->size)
        return false;
    machine_apply_state(sample->warmed, changes->data);
    return true;
}

/* The asker has taken those turns from the ones that processes share. Returns whether there are any. */
static bool offer_reports(const struct service *service)
{
    bool any = false;
    for (struct reader in = service->files; reader_left(&in);) {
        struct module *module = (struct module *)module_among(service->sample.machine, hash_decode(&in));
        reader_number(&in);
        if (reader_number(&in) && module) {
            module->turns = allocate(TURNS, sizeof *module->turns);
            any = true;
        }
    }
    return any;
}

/* An empty answer says that this state will not do. */
static bool simulate_for_asker(void *argument, struct buffer *answer, struct error *error)
{
    struct service *service = argument;
    guard_open();
    if (!adopt_machine(service, error))
        return true;
    if (!sample_pool_simulate(&service->sample, answer, error))
        return false;
    if (offer_reports(service))
        machine_destroy(service->sample.warmed);
    return true;
}

/* An asker that hangs up has lost interest. */
static enum verdict await_sample(struct service *service, int connection, struct buffer *answer, struct error *error)
{
    struct child child;
    if (!child_start(&child, simulate_for_asker, service, error))
        return FAILED;
    struct pollfd watches[] = {child_watch(&child), {.fd = connection, .events = POLLIN}};
    TEMP_FAILURE_RETRY(poll(watches, COUNT_OF(watches), -1));
    if (!watches[0].revents) {
        child_kill(&child);
        return LOST;
    }
    struct role role = description_role(service->sample.machine, "its process");
    return child_receive(&child, role.text, answer, error) != CHILD_ANSWER ? FAILED : answer->size ? SIMULATED : LOST;
}

static void serve(struct head *head, const struct sample *own, int connection)
{
    struct buffer message = {0}, answer = {0}, printed = {0};
    struct service service = {head, .sample = *own};
    struct error error;
    if (!receive_message(connection, &message))
        return;
    struct reader in = reader_of(message.data, message.size);
    memcpy(&service.request, reader_bytes(&in, sizeof service.request), sizeof service.request);
    struct reader predictions = reader_block(&in);
    service.files = reader_block(&in);
    service.machine = in;
    service.sample.predictions = reader_left(&predictions) ? predictions : (struct reader){0};
    service.sample.window_instructions = service.request.window_instructions;
    service.sample.window_cycles = service.request.window_cycles;
    service.sample.profiled = service.request.profiled;

    struct capture capture = capture_begin();
    enum verdict verdict = await_sample(&service, connection, &answer, &error);
    capture_end(capture, &printed);
    message.size = 0;
    buffer_put_number(&message, verdict);
    buffer_put_block(&message, printed.data, printed.size);
    buffer_put_bytes(&message, verdict == FAILED ? (void *)&error : answer.data,
                     verdict == FAILED ? sizeof error : answer.size);
    send_message(connection, &message);
    buffer_free(&message);
    buffer_free(&answer);
    buffer_free(&printed);
}

static _Noreturn void be_parked(struct head *head, const struct sample *sample, pid_t parent, int listener)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_NAME, "livesim-state");
    signal(SIGPIPE, SIG_IGN);
    child_forget_parent();
    close(head->listener);
    close(head->lifeline);
    for (int connection; getppid() == parent; close(connection))
        if ((connection = kept_accept(listener)) >= 0)
            serve(head, sample, connection);
    _exit(0);
}

/* A page that the pass first writes after a fork is copied, and the state that was forked keeps the old one. */
static uint64_t bytes_faulted(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (uint64_t)usage.ru_minflt * host_page_bytes();
}

struct descriptors {
    int *items;
    size_t count;
};

static void keep_file(void *kept, const struct module *module)
{
    APPEND(((struct descriptors *)kept)->items, ((struct descriptors *)kept)->count, module->copy);
}

void head_open(struct head *head, const struct sample *sample, struct room room)
{
    *head = (struct head){sample->state, room, .lifeline = kept_lifeline(sample->state, sample->workload->lifeline)};
    struct descriptors kept = {0};
    APPEND(kept.items, kept.count, head->lifeline);
    APPEND(kept.items, kept.count, sample->workload->store.file);
    description_visit_modules(sample->machine, keep_file, &kept);
    child_detach(kept.items, kept.count);
    free(kept.items);
    head->listener = kept_listen_as_head(head->key);
}

void head_note_new(struct head *head, struct machine *machine)
{
    size_t bytes = can_move(machine_description(machine)) ? machine_state_bytes(machine) : 0;
    if (!bytes || bytes > MOST_MOVED_BYTES)
        return;
    head->first_state = (struct buffer){allocate(bytes, 1), bytes, bytes};
    machine_note_state(machine, head->first_state.data);
}

bool head_park(struct head *head, const struct sample *sample)
{
    head->used.bytes = bytes_faulted();
    if (head->listener < 0 || head->used.states >= head->room.states || head->used.bytes >= head->room.bytes ||
        !host_check_memory(&(struct error){0}))
        return false;
    int listener = kept_listen(head->key, socket_number(sample));
    if (listener < 0)
        return false;
    fflush(NULL);
    pid_t parent = getpid(), pid = fork();
    if (!pid)
        be_parked(head, sample, parent, listener);
    close(listener);
    if (pid > 0)
        APPEND(head->states, head->used.states, pid);
    return pid > 0;
}

void head_stay(struct head *head, const struct buffer *answer)
{
    if (!head->used.states)
        return;
    head->used.bytes = bytes_faulted();
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    prctl(PR_SET_NAME, "livesim-states");
    kept_register(head->key, head->used);
    child_stay(answer);
    struct pollfd watches[] = {{.fd = head->lifeline, .events = POLLIN}, {.fd = head->listener, .events = POLLIN}};
    while (poll(watches, COUNT_OF(watches), -1) < 0 || (!watches[0].revents && kept_accept(head->listener) < 0))
        continue;
    for (size_t i = 0; i < head->used.states; i++)
        kill(head->states[i], SIGKILL);
    for (size_t i = 0; i < head->used.states; i++)
        waitpid(head->states[i], NULL, 0);
    kept_unregister();
    _exit(0);
}
