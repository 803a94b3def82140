#pragma once

#include "utils.h"
