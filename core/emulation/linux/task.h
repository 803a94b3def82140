/* The processes of a guest. A task is one of them: what its threads share. Its memory is apart, since a child of vfork
 * borrows that of its parent. The guest owns all of them. */
#pragma once

#include "base/random.h"
#include "core/emulation/linux/address_space.h"
#include "core/emulation/linux/files.h"
#include "core/emulation/linux/mappings.h"
#include "core/emulation/linux/marks.h"
#include "core/emulation/linux/program.h"
#include "core/emulation/linux/symbols.h"
#include "core/emulation/linux/thread.h"

/* Each memory takes 256 GiB of the host's 128 TiB of addresses. Tasks include those that nobody has waited for. */
enum { MOST_MEMORIES = 256, MOST_TASKS = 4096, GUEST_LIMITS = 16, INIT_PID = 1 };

struct task_memory {
    struct address_space space;
    struct mappings mappings;
    struct marks marks;
    struct program program; /* how it was started; it has no images */
    uint64_t heap_start, heap_end, linker_start, linker_end;
    uint64_t users;
    bool forbids_dumps, forbids_huge_pages;
    uint64_t barriers;       /* the commands of membarrier with which it has registered */
    struct engines *engines; /* the guest's */
};

struct limit {
    uint64_t soft, hard;
};

struct guest_task {
    uint64_t id, parent, group, session;
    /* Ids depend on the order in which tasks run. This does not, so the journal knows a task by it. */
    uint64_t lineage, children_made;
    struct task_memory *memory; /* NULL once it has ended */
    struct descriptor descriptors[GUEST_DESCRIPTORS];
    struct random random;

    uint64_t exit_signal;
    uint64_t parent_thread; /* the id of the one that started it, or 0 if that has ended */
    bool is_subreaper;
    bool is_dying;   /* a fatal signal is pending, and no other counts */
    uint64_t report; /* for its parent to wait for, as wait4 gives it */
    bool has_report, is_stopped, has_run_exec;
    uint64_t processor_time, children_time;

    struct signal_action signal_actions[GUEST_SIGNALS + 1];
    struct pending_signal *pending_signals;
    size_t pending_count;
    struct timer timers[GUEST_TIMERS];
    uint64_t timer_count; /* none exists from there on */

    struct limit limits[GUEST_LIMITS];
    uint64_t changed_limits;          /* a bit for each; the others are as they were at the start */
    uint64_t latest_call, call_count; /* of those that are done since it began its program */

    /* Its working folder and its umask, while the host has those of another task; -1 in a replay. */
    int host_folder;
    unsigned host_mask;
};

/* A file that some task has run. Its place among them is the ASID of its code. */
struct known_executable {
    struct hash hash;
    /* From the memory that had most code when it went. */
    uint64_t code_bytes;
    struct buffer code;
    struct symbols symbols;
};

enum { REPORT_STOPPED = 0x7f, REPORT_CONTINUED = 0xffff, REPORT_STATUS_SHIFT = 8 };

/* Both add one to the guest. The memory has no content yet, and is NULL if the host cannot hold it. */
struct guest_task *task_add(struct process *process);
struct task_memory *memory_add(struct process *process, struct error *error);
/* An empty one with an ASID of its own, for this program. Returns NULL, and ends the guest, at a limit. */
struct task_memory *memory_create(struct process *process, const struct program *program, uint64_t code_asid);
/* NULL if there is none with that id. */
struct guest_task *task_find(const struct process *process, uint64_t id);
/* The same, or else the task of the thread with that id. */
struct guest_task *task_find_by_thread(const struct process *process, uint64_t id);
/* The one with the next higher id, or NULL. It serves loops that send signals, in which a woken parent may reap. */
struct guest_task *task_after(const struct process *process, uint64_t id);
/* Whether no member has a parent that could continue the group. */
bool group_is_orphaned(const struct process *process, uint64_t group);
/* The first whose data or code has this ASID, or NULL. */
struct task_memory *memory_find(const struct process *process, uint64_t asid);

/* A child of the task in hand, without a thread. Returns NULL, and ends the guest, at a limit. */
struct guest_task *task_fork(struct process *process, bool shares_memory);
/* For exec and exit: the thread in hand is left alone in its task, which gets this memory, or NULL. */
void task_change_memory(struct process *process, struct task_memory *memory);
/* Ends the task in hand, which is not the first. */
void task_exit(struct process *process, uint64_t report);
/* To be called when a thread of the task in hand has ended: the children that it started get their signal. */
void task_announce_thread_end(struct process *process, uint64_t thread_id);
/* Tells its parent that it has ended, stopped or continued. The task may be gone afterwards. */
void task_report(struct process *process, struct guest_task *task, uint64_t report);
/* The signal that says so. */
struct pending_signal task_signal(uint64_t id, uint64_t report);
/* Removes one that has ended. */
void task_reap(struct process *process, struct guest_task *task);
void tasks_close_all(struct process *process);

/* Gives the host the working folder and the umask of the task in hand. */
void task_meet_host(struct process *process);
