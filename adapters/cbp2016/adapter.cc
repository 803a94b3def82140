// Makes a plugin of a predictor for the 2016 or the 2014 Championship Branch Prediction. The macros are those of
// toolchain/adaptation.h. This is C++11, since it is compiled with the module, and it comes before the
// module as far as it can, since predictors define macros with common names.
#include "common/standard.h"

#include <livesim/plugin.h>

#include "common/chance.h"

namespace livesim_adapter
{

// By enum livesim_branch_kind. The numbers are the kits' own, since a predictor may declare OpType itself.
constexpr int types_of_2016[] = {2, 9, 4, 6, 5, 7, 3}, types_of_2014[] = {2, 6, 5, 3, 7, 7, 4};

struct op_type {
    int number;
    template <class Type> operator Type() const
    {
        return static_cast<Type>(number);
    }
};

// Of each pair, the first is taken if the class has the parameters of 2014.
template <class Predictor>
auto teach(Predictor &predictor, const livesim_instruction &branch, bool predicted, int /* first */)
    -> decltype(void(predictor.UpdatePredictor(branch.pc, branch.taken, predicted, branch.target)))
{
    predictor.UpdatePredictor(branch.pc, branch.taken, predicted, branch.target);
}

template <class Predictor>
void teach(Predictor &predictor, const livesim_instruction &branch, bool predicted, long /* second */)
{
    predictor.UpdatePredictor(branch.pc, op_type{types_of_2016[branch.branch]}, branch.taken, predicted, branch.target);
}

template <class Predictor>
auto track(Predictor &predictor, const livesim_instruction &branch, int /* first */)
    -> decltype(void(predictor.TrackOtherInst(branch.pc, op_type{}, branch.target)))
{
    predictor.TrackOtherInst(branch.pc, op_type{types_of_2014[branch.branch]}, branch.target);
}

template <class Predictor> void track(Predictor &predictor, const livesim_instruction &branch, long /* second */)
{
    predictor.TrackOtherInst(branch.pc, op_type{types_of_2016[branch.branch]}, branch.taken, branch.target);
}

template <class Predictor> struct contestant {
    Predictor *predictor; // the kits never destroy it
    bool predicted;

    static bool predict(void *instance, uint64_t pc)
    {
        auto &self = *static_cast<contestant *>(instance);
        return self.predicted = self.predictor->GetPrediction(pc);
    }

    static void update(void *instance, const livesim_instruction *branch)
    {
        auto &self = *static_cast<contestant *>(instance);
        teach(*self.predictor, *branch, self.predicted, 0);
    }

    static void observe(void *instance, const livesim_instruction *branch)
    {
        track(*static_cast<contestant *>(instance)->predictor, *branch, 0);
    }

    static bool create(void *instance, livesim_host *host)
    {
        static_cast<contestant *>(instance)->predictor = new (host->allocate(host, 1, sizeof(Predictor))) Predictor();
        return true;
    }

    static const livesim_direction_functions functions;
};

template <class Predictor>
const livesim_direction_functions contestant<Predictor>::functions = {predict, update, observe};

} // namespace livesim_adapter

using namespace std;

#ifdef LIVESIM_NEEDS_UTILITIES
#include "utils.h"
#endif

#include LIVESIM_MODULE_FILE // NOLINT(bugprone-suspicious-include)

using livesim_contestant = livesim_adapter::contestant<PREDICTOR>;

LIVESIM_PLUGIN(BPRED, livesim_contestant, livesim_contestant::functions, .name = LIVESIM_MODULE_NAME,
               .summary = "a predictor for the 2016 or 2014 Championship Branch Prediction",
               .create = livesim_contestant::create);
