// The limit of local history: every branch has its own history and its own counters, so nothing ever aliases.
#include <livesim/plugin.h>

#include <unordered_map>
#include <vector>

namespace
{

struct Branch {
    uint64_t outcomes = 0;
    std::vector<int8_t> counters;
};

// LiveSim constructs it, fills in the parameters, and destroys it at the end.
struct Local {
    uint64_t history;
    uint64_t first_meetings;
    std::unordered_map<uint64_t, Branch> branches;
    Branch *current;
};

bool predict(void *instance, uint64_t pc)
{
    auto &self = *static_cast<Local *>(instance);
    self.current = &self.branches[pc];
    if (self.current->counters.empty()) {
        self.current->counters.resize(size_t{1} << self.history);
        self.first_meetings++;
    }
    return self.current->counters[self.current->outcomes] >= 0;
}

void update(void *instance, const livesim_instruction *instruction)
{
    Branch &branch = *static_cast<Local *>(instance)->current;
    int8_t &counter = branch.counters[branch.outcomes];
    counter = static_cast<int8_t>(livesim_saturate(counter, instruction->taken, -2, 1));
    branch.outcomes = (branch.outcomes << 1 | instruction->taken) % branch.counters.size();
}

const livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(Local, history, NUMBER, "10", 0, 20, "outcomes in each branch's history"),
    {},
};

const livesim_counter counters[] = {LIVESIM_COUNTER(Local, first_meetings, "branches that it had not seen before"), {}};

const livesim_direction_functions functions = {.predict = predict, .update = update};

} // namespace

LIVESIM_PLUGIN(BPRED, Local, functions, .name = "local", .summary = "local history without aliasing",
               .parameters = parameters, .counters = counters);
