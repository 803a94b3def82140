/* How parked states are found, and how long they are kept. Each has an *owner*, which is the keeper of a named workload
 * or else the command that parked it. The owner holds a pipe open, its *lifeline*, and a head ends when that closes.
 *
 * States and heads listen on sockets in the abstract namespace, which leave nothing behind, and speak only to processes
 * of the same user. Each head also has a file in the user's runtime folder, whose name has its key and what it holds.
 * A command locks the files of the states that it uses. It ends others, the longest unused first, to keep all of them
 * within an eighth of the host's memory. */
#pragma once

#include "base/hash.h"

/* `keeper` is a keeper's lifeline, or 0 for states that belong to this command. Zeros if there is no lifeline. */
struct hash kept_key(uint64_t content, int keeper);
/* The one that the key was made with. */
int kept_lifeline(struct hash key, int keeper);

/* The first four return a descriptor, or -1. A state has a number under its key. */
int kept_listen(struct hash key, uint64_t number);
int kept_listen_as_head(struct hash key);
int kept_accept(int listener);
int kept_connect(struct hash key, uint64_t number);
bool kept_is_listening(struct hash key, uint64_t number);

struct room {
    uint64_t bytes, states;
};

/* For a head. It is to end when it is connected to. */
void kept_register(struct hash key, struct room used);
void kept_unregister(void);

/* The files of states that are in use. A zeroed hold has none. */
struct hold {
    int *files;
    size_t count;
};

/* Keeps the states of a key from being ended to make room, as far as they are there now. */
void kept_hold(struct hold *hold, struct hash key);
void kept_release(struct hold *hold);
/* Ends unused states until half of the room is free, and shares what is free among so many passes. */
struct room kept_make_room(size_t passes);

/* Ends the states of an owner, as for kept_key(), and returns once they are gone. */
void kept_end_all(int keeper);
