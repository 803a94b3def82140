#include "base/capture.h"

#include "base/host.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

struct capture capture_begin(void)
{
    struct capture capture = {.file = memfd_create("printed", MFD_CLOEXEC)};
    if (!(capture.is_on = capture.file >= 0))
        return capture;
    fflush(NULL);
    for (int i = 0; i < 2; i++)
        if ((capture.streams[i] = fcntl(STDOUT_FILENO + i, F_DUPFD_CLOEXEC, 3)) >= 0)
            dup2(capture.file, STDOUT_FILENO + i);
    return capture;
}

void capture_end(struct capture capture, struct buffer *printed)
{
    if (!capture.is_on)
        return;
    fflush(NULL);
    for (int i = 0; i < 2; i++)
        if (capture.streams[i] >= 0) {
            dup2(capture.streams[i], STDOUT_FILENO + i);
            close(capture.streams[i]);
        }
    off_t bytes = lseek(capture.file, 0, SEEK_END);
    if (printed && bytes > 0 && lseek(capture.file, 0, SEEK_SET) == 0 &&
        read_all(capture.file, buffer_reserve(printed, (size_t)bytes), (size_t)bytes))
        printed->size += (size_t)bytes;
    close(capture.file);
}
