#pragma once

#include "cache.h"
