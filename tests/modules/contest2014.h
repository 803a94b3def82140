// A predictor for the 2014 championship. It says that a branch is taken if the last other one was a direct call or went
// through a register.
#include "tracer.h"
#include "utils.h"

class PREDICTOR
{
    OpType last;

  public:
    bool GetPrediction(UINT32 /* pc */)
    {
        return last == OPTYPE_CALL_DIRECT || last == OPTYPE_INDIRECT_BR_CALL;
    }

    void UpdatePredictor(UINT32 pc, bool /* taken */, bool predicted, UINT32 /* target */)
    {
        assert(predicted == GetPrediction(pc));
    }

    void TrackOtherInst(UINT32 /* pc */, OpType type, UINT32 /* target */)
    {
        last = type;
    }
};
