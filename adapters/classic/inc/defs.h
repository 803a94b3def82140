// Hermes has the sizes of its machine here.
#pragma once

#include "cache.h"
