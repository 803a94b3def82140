// What the kits of the 2014 and 2016 Championships in Branch Prediction give a predictor. The guard is that of their
// own header, so that only one of the two counts.
#ifndef UTILS_H
#define UTILS_H

#include "common/standard.h"

using namespace std;

#define UINT32 unsigned int
#define INT32 int
#define UINT64 unsigned long long
#define COUNTER unsigned long long

#define NOT_TAKEN 0
#define TAKEN 1
#define FAILURE 0
#define SUCCESS 1

#ifdef LIVESIM_CBP2014
enum OpType {
    OPTYPE_LOAD,
    OPTYPE_STORE,
    OPTYPE_OP,
    OPTYPE_CALL_DIRECT,
    OPTYPE_RET,
    OPTYPE_BRANCH_UNCOND,
    OPTYPE_BRANCH_COND,
    OPTYPE_INDIRECT_BR_CALL,
    OPTYPE_MAX
};
#else
enum OpType {
    OPTYPE_OP = 2,
    OPTYPE_RET_UNCOND,
    OPTYPE_JMP_DIRECT_UNCOND,
    OPTYPE_JMP_INDIRECT_UNCOND,
    OPTYPE_CALL_DIRECT_UNCOND,
    OPTYPE_CALL_INDIRECT_UNCOND,
    OPTYPE_RET_COND,
    OPTYPE_JMP_DIRECT_COND,
    OPTYPE_JMP_INDIRECT_COND,
    OPTYPE_CALL_DIRECT_COND,
    OPTYPE_CALL_INDIRECT_COND,
    OPTYPE_ERROR,
    OPTYPE_MAX
};
#endif

inline unsigned SatIncrement(unsigned counter, unsigned highest)
{
    return counter + (counter < highest);
}

inline unsigned SatDecrement(unsigned counter)
{
    return counter - (counter > 0);
}

#endif
