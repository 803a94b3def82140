#include "cluster/keys.h"

#include "base/allocate.h"
#include "base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zmq.h>

bool key_pair_create(struct key_pair *pair, struct error *error)
{
    return zmq_curve_keypair(pair->public_key, pair->secret_key) == 0 ||
           fail(error, "cannot make a key, since this ZeroMQ has no CURVE: %s", zmq_strerror(errno));
}

char *key_pair_path(void)
{
    const char *configuration = getenv("XDG_CONFIG_HOME"), *home = getenv("HOME");
    if (configuration && *configuration)
        return format_text("%s/livesim/cluster.key", configuration);
    return home && *home ? format_text("%s/.config/livesim/cluster.key", home) : NULL;
}

/* Of several that try at once, one wins, and nobody sees half a key. */
static bool create_file(char *path, struct error *error)
{
    struct key_pair pair;
    if (!key_pair_create(&pair, error))
        return false;
    make_parent_folders(path, 0700);
    char *temporary = format_text("%s.XXXXXX", path);
    int file = mkostemp(temporary, O_CLOEXEC);
    bool created = (file >= 0 && dprintf(file, "%s\n", pair.secret_key) > 0 && fsync(file) == 0 &&
                    (link(temporary, path) == 0 || errno == EEXIST)) ||
                   fail(error, "cannot write %s: %s", path, strerror(errno));
    if (file >= 0) {
        unlink(temporary);
        close(file);
    }
    free(temporary);
    return created;
}

static bool take_secret(struct key_pair *pair, const char *text)
{
    uint8_t bytes[KEY_BYTES];
    snprintf(pair->secret_key, sizeof pair->secret_key, "%.*s", KEY_LETTERS, text);
    return strlen(pair->secret_key) == KEY_LETTERS && zmq_z85_decode(bytes, pair->secret_key) &&
           zmq_curve_public(pair->public_key, pair->secret_key) == 0;
}

static bool load_file(const char *path, struct key_pair *pair, struct error *error)
{
    struct stat status;
    struct buffer content = {0};
    if (stat(path, &status) == 0 && (status.st_uid != geteuid() || status.st_mode & 077))
        return reject(error, "%s is open to other users, or is not yours; chmod it to 600, or remove it for a new key",
                      path);
    bool loaded = read_file(path, 1 << 10, &content, error);
    buffer_put_text(&content, "");
    const char *text = (const char *)content.data;
    loaded = loaded && ((take_secret(pair, text) && !text[KEY_LETTERS + strspn(text + KEY_LETTERS, " \r\n")]) ||
                        reject(error, "%s is not a key; copy it again, or remove it for a new one", path));
    buffer_free(&content);
    return loaded;
}

bool key_pair_of_user(struct key_pair *pair, struct error *error)
{
    char *path = key_pair_path();
    bool loaded = (path || fail(error, "there is no place for a key; set HOME or XDG_CONFIG_HOME")) &&
                  (file_exists(path) || create_file(path, error)) && load_file(path, pair, error);
    free(path);
    return loaded;
}

bool credentials_write(int descriptor, const struct credentials *credentials)
{
    return dprintf(descriptor, "%s %s\n", credentials->own.secret_key, credentials->controller_key) > 0;
}

bool credentials_read(int descriptor, struct credentials *credentials, struct error *error)
{
    char line[2 * (KEY_LETTERS + 1) + 1] = "";
    uint8_t bytes[KEY_BYTES];
    bool whole = read_all(descriptor, line, sizeof line - 1) && strlen(line) == sizeof line - 1;
    snprintf(credentials->controller_key, sizeof credentials->controller_key, "%.*s", KEY_LETTERS,
             line + KEY_LETTERS + 1);
    return (whole && take_secret(&credentials->own, line) && zmq_z85_decode(bytes, credentials->controller_key)) ||
           reject(error, "standard input does not have the keys that a controller sends");
}
