// Makes a plugin of a predictor for the 2025 Championship Branch Prediction. The macros are those of
// toolchain/adaptation.h. In a whole kit, the structs are the kit's own, so the module comes first.
#include "common/standard.h"

#include <livesim/plugin.h>
#include <unordered_map>

#include "common/chance.h"
#include "common/hooks.h"

#include LIVESIM_MODULE_FILE // NOLINT(bugprone-suspicious-include)

// NOLINTBEGIN(readability-redundant-declaration, readability-inconsistent-declaration-parameter-name)
void beginCondDirPredictor();
void notify_instr_fetch(uint64_t number, uint8_t piece, uint64_t pc, uint64_t cycle);
bool get_cond_dir_prediction(uint64_t number, uint8_t piece, uint64_t pc, uint64_t cycle);
void spec_update(uint64_t number, uint8_t piece, uint64_t pc, InstClass kind, bool taken, bool predicted,
                 uint64_t next_pc);
void notify_instr_decode(uint64_t number, uint8_t piece, uint64_t pc, const DecodeInfo &decoded, uint64_t cycle);
void notify_agen_complete(uint64_t number, uint8_t piece, uint64_t pc, const DecodeInfo &decoded, uint64_t address,
                          uint64_t bytes, uint64_t cycle);
void notify_instr_execute_resolve(uint64_t number, uint8_t piece, uint64_t pc, bool predicted,
                                  const ExecuteInfo &executed, uint64_t cycle);
void notify_instr_commit(uint64_t number, uint8_t piece, uint64_t pc, bool predicted, const ExecuteInfo &executed,
                         uint64_t cycle);
void endCondDirPredictor();
// NOLINTEND(readability-redundant-declaration, readability-inconsistent-declaration-parameter-name)

namespace livesim_adapter
{

constexpr unsigned later_stages = (has(" notify_instr_decode ") ? LIVESIM_FOLLOW_DECODE : 0) |
                                  (has(" notify_agen_complete ") ? LIVESIM_FOLLOW_ADDRESS : 0) |
                                  (has(" notify_instr_execute_resolve ") ? LIVESIM_FOLLOW_EXECUTE : 0) |
                                  (has(" notify_instr_commit ") ? LIVESIM_FOLLOW_RETIRE : 0);

struct contestant {
    bool at_once;
    livesim_event fetched; // the latest
};

inline ExecuteInfo details;

inline InstClass class_of(const livesim_instruction &instruction)
{
    constexpr InstClass branches[] = {InstClass::undefInstClass,
                                      InstClass::condBranchInstClass,
                                      InstClass::uncondDirectBranchInstClass,
                                      InstClass::callDirectInstClass,
                                      InstClass::uncondIndirectBranchInstClass,
                                      InstClass::callIndirectInstClass,
                                      InstClass::ReturnInstClass};
    if (instruction.branch)
        return branches[instruction.branch];
    if (instruction.loads || instruction.stores)
        return instruction.loads ? InstClass::loadInstClass : InstClass::storeInstClass;
    switch (instruction.operation) {
    case LIVESIM_OPERATION_MULTIPLY:
    case LIVESIM_OPERATION_DIVIDE: return InstClass::slowAluInstClass;
    case LIVESIM_OPERATION_FLOAT_ADD:
    case LIVESIM_OPERATION_FLOAT_MULTIPLY:
    case LIVESIM_OPERATION_FLOAT_DIVIDE: return InstClass::fpInstClass;
    default: return InstClass::aluInstClass;
    }
}

// This undoes the naming of a CBP trace's registers.
inline uint64_t register_number(unsigned name)
{
    return name >= LIVESIM_FIRST_FLOAT_REGISTER ? 32 + name % 32 : name == 33 ? 64 : (name - 1) % 32;
}

inline uint64_t next_pc_of(const livesim_instruction &instruction)
{
    return instruction.taken ? instruction.target : instruction.pc + instruction.length_bytes;
}

template <class Value> std::optional<Value> if_so(bool condition, Value value)
{
    return condition ? std::optional{value} : std::nullopt;
}

inline void fill_in_details(const livesim_event &event)
{
    const livesim_instruction &instruction = event.instruction;
    bool accesses = instruction.loads || instruction.stores, has_result = instruction.destinations[0];
    details.dec_info.insn_class = class_of(instruction);
    details.dec_info.src_reg_info.clear();
    for (size_t i = 0; i < 3 && instruction.sources[i]; i++)
        details.dec_info.src_reg_info.push_back(register_number(instruction.sources[i]));
    details.dec_info.dst_reg_info = if_so(has_result, register_number(instruction.destinations[0]));
    details.taken = if_so(instruction.branch, instruction.taken);
    details.next_pc = next_pc_of(instruction);
    details.mem_va = if_so(accesses, event.address);
    details.mem_sz = if_so<uint64_t>(accesses, instruction.access_bytes);
    details.dst_reg_value = if_so(has_result, event.value);
}

inline void tell_stages(const livesim_event &event, unsigned stages)
{
    [[maybe_unused]] uint64_t pc = event.instruction.pc;
    fill_in_details(event);
    if constexpr (later_stages & LIVESIM_FOLLOW_DECODE)
        if (stages & LIVESIM_FOLLOW_DECODE)
            notify_instr_decode(event.number, 0, pc, details.dec_info, event.cycle);
    if constexpr (later_stages & LIVESIM_FOLLOW_ADDRESS)
        if (stages & LIVESIM_FOLLOW_ADDRESS && details.mem_va)
            notify_agen_complete(event.number, 0, pc, details.dec_info, event.address, event.instruction.access_bytes,
                                 event.cycle);
    if constexpr (later_stages & LIVESIM_FOLLOW_EXECUTE)
        if (stages & LIVESIM_FOLLOW_EXECUTE)
            notify_instr_execute_resolve(event.number, 0, pc, event.predicted_taken, details, event.cycle);
    if constexpr (later_stages & LIVESIM_FOLLOW_RETIRE)
        if (stages & LIVESIM_FOLLOW_RETIRE)
            notify_instr_commit(event.number, 0, pc, event.predicted_taken, details, event.cycle);
}

inline void follow(void *instance, const livesim_event *event)
{
    auto &self = *static_cast<contestant *>(instance);
    if (event->stage != LIVESIM_FOLLOW_FETCH) {
        if (!self.at_once)
            tell_stages(*event, event->stage);
        return;
    }
    self.fetched = *event;
    if constexpr (has(" notify_instr_fetch "))
        notify_instr_fetch(event->number, 0, event->instruction.pc, event->cycle);
    if (self.at_once && !event->instruction.branch)
        tell_stages(*event, later_stages);
}

inline bool predict(void *instance, uint64_t pc)
{
    livesim_event &event = static_cast<contestant *>(instance)->fetched;
    return event.predicted_taken = get_cond_dir_prediction(event.number, 0, pc, event.cycle);
}

// For every kind of branch.
inline void update(void *instance, const livesim_instruction *branch)
{
    auto &self = *static_cast<contestant *>(instance);
    self.fetched.predicted_taken |= branch->branch != LIVESIM_BRANCH_CONDITIONAL;
    if constexpr (has(" spec_update "))
        spec_update(self.fetched.number, 0, branch->pc, class_of(*branch), branch->taken, self.fetched.predicted_taken,
                    next_pc_of(*branch));
    if (self.at_once)
        tell_stages(self.fetched, later_stages);
}

inline bool create(void * /* instance */, livesim_host * /* host */)
{
    if constexpr (has(" beginCondDirPredictor "))
        beginCondDirPredictor();
    return true;
}

inline void report(void * /* instance */)
{
    if constexpr (has(" endCondDirPredictor "))
        endCondDirPredictor();
}

const livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(contestant, at_once, BOOLEAN, "false", 0, 1,
                      "an instruction passes all its stages before the next is fetched"),
    {},
};

const livesim_direction_functions functions = {
    .predict = predict, .update = update, .observe = update, .follow = follow};

} // namespace livesim_adapter

LIVESIM_PLUGIN(BPRED, livesim_adapter::contestant, livesim_adapter::functions, .name = LIVESIM_MODULE_NAME,
               .summary = "a predictor for the 2025 Championship Branch Prediction",
               .parameters = livesim_adapter::parameters, .create = livesim_adapter::create,
               .report = livesim_adapter::report,
               .follows = LIVESIM_FOLLOW_FETCH | livesim_adapter::later_stages |
                          (livesim_adapter::has(" dst_reg_value ") ? LIVESIM_FOLLOW_VALUES : 0));
