/* Loops whose cost on a given machine follows from its description; tests/reference/kernels.csv has the answers.
 * Usage: kernels NAME ITERATIONS. Subtract two runs of different lengths to cancel the start-up. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMES(n, text) ".rept " #n "\n" text "\n.endr\n"
#define HOP(p) "ld %" #p ", 0(%" #p ")\n"

/* Links KIB of cache lines into one random cycle and returns four evenly spaced places on it. */
static void ring(size_t kib, void *start[4])
{
    size_t lines = kib * 16;
    char *memory = aligned_alloc(4096, lines * 64);
    unsigned *order = calloc(lines, sizeof *order);
    unsigned long noise = 1;
    for (size_t i = 0; i < lines; i++) {
        noise = noise * 6364136223846793005UL + 1;
        size_t other = (noise >> 33) % (i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    for (size_t i = 0; i < lines; i++)
        *(void **)(memory + order[i] * 64UL) = memory + order[(i + 1) % lines] * 64UL;
    for (int i = 0; i < 4; i++)
        start[i] = memory + order[i * lines / 4] * 64UL;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    const char *name = argv[1];
    long n = atol(argv[2]), a = 1, b = 2, c = 3, d = 4, e = 5, f = 6, g = 7, h = 8;
    void *p[4] = {0};
    if (!strcmp(name, "chain")) {
        while (n--)
            asm volatile(TIMES(64, "add %0, %0, %1") : "+r"(a) : "r"(b));
    } else if (!strcmp(name, "wide")) {
        while (n--)
            asm volatile(TIMES(8, "add %0,%0,%0\nadd %1,%1,%1\nadd %2,%2,%2\nadd %3,%3,%3\n"
                                  "add %4,%4,%4\nadd %5,%5,%5\nadd %6,%6,%6\nadd %7,%7,%7")
                         : "+r"(a), "+r"(b), "+r"(c), "+r"(d), "+r"(e), "+r"(f), "+r"(g), "+r"(h));
    } else if (!strcmp(name, "multiply")) {
        while (n--)
            asm volatile(TIMES(32, "mul %0, %0, %1") : "+r"(a) : "r"(c));
    } else if (!strncmp(name, "chase", 5)) {
        ring(atol(name + 5), p);
        void *at = p[0];
        while (n--)
            asm volatile(HOP(0) : "+r"(at));
    } else if (!strcmp(name, "overlap")) {
        ring(32768, p);
        void *w = p[0], *x = p[1], *y = p[2], *z = p[3];
        while (n--)
            asm volatile(HOP(0) HOP(1) HOP(2) HOP(3) : "+r"(w), "+r"(x), "+r"(y), "+r"(z));
    } else if (!strcmp(name, "window")) {
        ring(32768, p);
        void *x = p[0], *y = p[2];
        while (n--)
            asm volatile(HOP(0) TIMES(220, "nop") HOP(1) TIMES(220, "nop") : "+r"(x), "+r"(y));
    } else if (!strcmp(name, "forward")) {
        while (n--)
            asm volatile(TIMES(8, "sd %0, 0(%1)\nld %0, 0(%1)\naddi %0, %0, 1") : "+r"(a) : "r"(p) : "memory");
    } else if (!strcmp(name, "coin") || !strcmp(name, "pattern")) {
        unsigned long bits = 0x9d39d39d39d39d39UL, coin = name[0] == 'c';
        unsigned long times = coin ? 6364136223846793005UL : 2, mask = -coin;
        while (n--) {
            bits = bits * times + ((1 & mask) | (bits >> 11 & 1 & ~mask)); /* random, or a period of 12 */
            asm volatile("bltz %1, 1f\naddi %0, %0, 1\n1:" : "+r"(a) : "r"(bits));
        }
    } else {
        return 2;
    }
    puts(name);
}
