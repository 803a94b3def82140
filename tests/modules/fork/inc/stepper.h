#pragma once

#include "cache.h"

class Stepper
{
  public:
    uint64_t step(uint64_t address) const;
};

const char *stepper_name();
