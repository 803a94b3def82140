/* Works for a while, and then does what its argument says: reads through a null pointer, or aborts. */
#include <stdlib.h>

static volatile long *volatile place;

__attribute__((noinline)) static long dereference(void)
{
    return *place;
}

int main(int argc, char **argv)
{
    for (volatile int i = 0; i < 1000000; i++) {
    }
    if (argc > 1 && argv[1][0] == 'a')
        abort();
    return (int)dereference() + 1;
}
