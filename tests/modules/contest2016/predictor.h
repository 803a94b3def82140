// A predictor for the 2016 championship, in C++11 and with a global in its header, as several entries have. It says
// that a branch is taken if the last other one was a call.
#include "bt9.h"
#include "bt9_reader.h"
#include "utils.h"

OpType data = OPTYPE_OP;

class PREDICTOR
{
  public:
    bool GetPrediction(UINT64 pc);

    void UpdatePredictor(UINT64 pc, OpType type, bool taken, bool predicted, UINT64 target)
    {
        assert(type == OPTYPE_JMP_DIRECT_COND && predicted == GetPrediction(pc) && target);
    }

    void TrackOtherInst(UINT64 pc, OpType type, bool taken, UINT64 target)
    {
        assert(taken);
        data = type;
    }
};
