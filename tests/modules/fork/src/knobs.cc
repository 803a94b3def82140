#include <cstdint>
#include <cstdlib>
#include <cstring>

namespace knob
{
int stride;
bool measure_ipc;
uint64_t measure_ipc_epoch = 500;
} // namespace knob

int parse_knobs(void *, const char *, const char *name, const char *value)
{
    if (strcmp(name, "stride") == 0)
        knob::stride = atoi(value);
    else if (strcmp(name, "measure_ipc") == 0)
        knob::measure_ipc = strcmp(value, "true") == 0;
    else
        return 0;
    return 1;
}
