// Policies include the header by this path.
#pragma once

#include "../include/champsim_crc2.h"
