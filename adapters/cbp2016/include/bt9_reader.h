#pragma once

#include "bt9.h"
