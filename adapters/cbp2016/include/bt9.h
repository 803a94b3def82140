// Predictors include the reader of traces only for the headers that it brings.
#pragma once

#include <fstream>
#include <sstream>
#include <unordered_map>
#include <unordered_set>
