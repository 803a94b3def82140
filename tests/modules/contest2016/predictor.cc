#include "predictor.h"

bool PREDICTOR::GetPrediction(UINT64 pc)
{
    return data == OPTYPE_CALL_DIRECT_UNCOND || data == OPTYPE_CALL_INDIRECT_UNCOND;
}
