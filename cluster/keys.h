/* CURVE keys, as Z85 text. */
#pragma once

#include "base/error.h"

enum { KEY_LETTERS = 40, KEY_BYTES = 32 };

struct key_pair {
    char public_key[KEY_LETTERS + 1], secret_key[KEY_LETTERS + 1];
};

/* What a worker needs: its own keys, and the one by which it knows its controller. */
struct credentials {
    struct key_pair own;
    char controller_key[KEY_LETTERS + 1];
};

bool key_pair_create(struct key_pair *pair, struct error *error);

/* The user's pair, which is made if there is none. */
bool key_pair_of_user(struct key_pair *pair, struct error *error);
/* NULL if the user has no home. The caller frees it. */
char *key_pair_path(void);

/* As one line. */
bool credentials_write(int descriptor, const struct credentials *credentials);
bool credentials_read(int descriptor, struct credentials *credentials, struct error *error);
