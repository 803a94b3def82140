/* Calls that describe the processor, and switch its features for a thread. */
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/riscv/extensions.h"

static int64_t sys_riscv_hwprobe(struct process *process, const uint64_t *arguments)
{
    enum { FAST = 3, OLDER_KEYS = 10 };
    const uint64_t older_extensions = 0x3b | 1UL << 35;
    bool is_older = process->is_of_format_2;
    /* By key: three of identity, the base, extensions, misaligned speed, the block of Zicboz, the top address, the
     * clock's rate, misaligned speed of scalars and of vectors, T-Head's extensions, and the block of Zicbom. */
    const uint64_t answers[] = {0,
                                0,
                                0,
                                1,
                                is_older ? older_extensions : GUEST_HWPROBE_EXTENSIONS,
                                FAST,
                                is_older ? 0 : CACHE_BLOCK_BYTES,
                                GUEST_SPACE_BYTES - 1,
                                TIME_TICKS_PER_SECOND,
                                FAST,
                                FAST,
                                0,
                                CACHE_BLOCK_BYTES};
    if ((uint32_t)arguments[4])
        return -EINVAL;
    for (uint64_t i = 0, pair[2]; i < arguments[1]; i++) {
        uint64_t address = arguments[0] + i * sizeof pair;
        if (copy_from_guest(process, pair, address, sizeof pair))
            return -EFAULT;
        bool known = pair[0] < (is_older ? OLDER_KEYS : COUNT_OF(answers));
        if (copy_to_guest(process, address, (uint64_t[]){known ? pair[0] : ~0UL, known ? answers[pair[0]] : 0},
                          sizeof pair))
            return -EFAULT;
    }
    return 0;
}

enum { PASSES_TAGS = 1, TAG_BITS_SHIFT = 24, TAG_BITS_MASK = 0x7f };

/* A thread gets at least as many bits as it asks for. */
static int64_t set_tagging(struct thread *thread, uint64_t request)
{
    enum { FEW_BITS = 7, MANY_BITS = 16 };
    uint64_t bits = request >> TAG_BITS_SHIFT & TAG_BITS_MASK;
    if (request & ~(uint64_t)(PASSES_TAGS | TAG_BITS_MASK << TAG_BITS_SHIFT) || bits > MANY_BITS ||
        (request & PASSES_TAGS && !bits))
        return -EINVAL;
    thread->cpu.tag_bits = !bits ? 0 : bits <= FEW_BITS ? FEW_BITS : MANY_BITS;
    thread->passes_tags = request & PASSES_TAGS;
    return 0;
}

enum { VECTORS_OFF = 1, VECTORS_ON = 2, VECTORS_MASK = 3, NEXT_SHIFT = 2 };

/* Vectors are on, and Linux lets no thread turn them off for itself. */
static int64_t set_vector_control(struct process *process, uint64_t request)
{
    uint64_t now = request & VECTORS_MASK, next = request >> NEXT_SHIFT & VECTORS_MASK;
    if (request >= 2 * VECTOR_CONTROL_INHERITS || now == VECTORS_MASK || next == VECTORS_MASK)
        return -EINVAL;
    if (now == VECTORS_OFF)
        return -EPERM;
    if (next == VECTORS_OFF)
        return syscall_unsupported(process, "turning vectors off for the next program");
    process->thread->vector_control = request - now;
    return 0;
}

int64_t control_hart(struct process *process, const uint64_t *arguments)
{
    enum { SET_TAGGING = 55, GET_TAGGING, SET_VECTOR_CONTROL = 69, GET_VECTOR_CONTROL };
    struct thread *thread = process->thread;
    bool has_more = arguments[2] || arguments[3] || arguments[4];
    switch ((int)arguments[0]) {
    case SET_TAGGING: return has_more ? -EINVAL : set_tagging(thread, arguments[1]);
    case GET_TAGGING:
        return has_more || arguments[1] ? -EINVAL
                                        : (int64_t)(thread->cpu.tag_bits << TAG_BITS_SHIFT | thread->passes_tags);
    case SET_VECTOR_CONTROL: return set_vector_control(process, arguments[1]);
    case GET_VECTOR_CONTROL: return (int64_t)(thread->vector_control | VECTORS_ON);
    default: return -EINVAL;
    }
}

const struct system_call hart_syscalls[SYSCALL_NUMBERS] = {[258] = OWN(sys_riscv_hwprobe)};
