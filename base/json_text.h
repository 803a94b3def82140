/* Text as values of JSON, which are the caller's. Text that is not UTF-8 has ? for every byte beyond ASCII. */
#pragma once

#include "base/words.h"

#include <jansson.h>

json_t *json_text(const char *text);
json_t *json_words(const struct words *words);
