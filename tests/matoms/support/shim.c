/*
 * A library for LD_PRELOAD that makes chosen calls of the C library go wrong. `shim.rs` builds it, and sets these
 * environment variables:
 *
 *   SHIM_CALLS         the kinds of call to pick, such as "write sync"
 *   SHIM_SUBJECT       text that the path of a picked call must contain
 *   SHIM_KILL_AT       the process is killed at the picked call with this number, counted from 1
 *   SHIM_PAUSE_AT      the call with this number makes a file `paused`, and waits until that is deleted
 *   SHIM_PAUSE_ALWAYS  every picked call does so
 *   SHIM_HANG          a picked call makes a file `hung`, and never returns
 *   SHIM_ERRNO         picked calls fail with this error,
 *   SHIM_FIRST           but only so many of them,
 *   SHIM_MILLIS          or only for so long after the first
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

/* The function of the C library that a function of this file hides. */
#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

/* Of all that matoms writes at once, only a page of results is longer than this. */
#define PAGE_BYTES 10000
/* Of all that a search maps, only its tables are so long. */
#define TABLE_BYTES (2 << 20)

/* The number in an environment variable, or 0 if it is not set. */
static long setting(const char *name) {
    const char *value = getenv(name);
    return value ? atol(value) : 0;
}

static long now_millis(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static int is_picked_kind(const char *kind) {
    const char *kinds = getenv("SHIM_CALLS");
    return kinds && strstr(kinds, kind);
}

static int is_picked_path(const char *path) {
    const char *subject = getenv("SHIM_SUBJECT");
    /* The claim on a folder is rewritten by the clock, which would number the calls differently from run to run. So
       a claim is picked only if the subject asks for one. */
    if (strstr(path, "/owner-") && !strstr(subject, "owner-")) return 0;
    return strstr(path, subject) != NULL;
}

static void make_empty_file(const char *name) { REAL(close)(creat(name, 0666)); }

/* Kills, pauses or hangs as the variables say. Then returns whether the call is to fail, and sets errno if so. */
static int fails(const char *kind, const char *path) {
    static long picked_calls;
    static long first_call_millis;
    if (!is_picked_kind(kind) || !is_picked_path(path)) return 0;
    long number = __sync_add_and_fetch(&picked_calls, 1);
    __sync_val_compare_and_swap(&first_call_millis, 0, now_millis());

    if (number == setting("SHIM_KILL_AT")) kill(getpid(), SIGKILL);
    if (number == setting("SHIM_PAUSE_AT") || setting("SHIM_PAUSE_ALWAYS")) {
        make_empty_file("paused");
        while (access("paused", F_OK) == 0) usleep(1000);
    }
    if (setting("SHIM_FIRST") && number > setting("SHIM_FIRST")) return 0;
    if (setting("SHIM_HANG")) {
        make_empty_file("hung");
        for (;;) pause();
    }
    if (!setting("SHIM_ERRNO")) return 0;
    if (setting("SHIM_MILLIS") && now_millis() - first_call_millis > setting("SHIM_MILLIS")) return 0;
    errno = setting("SHIM_ERRNO");
    return 1;
}

/* Like `fails`, for a call on an open file. */
static int fails_on(const char *kind, int file) {
    if (!is_picked_kind(kind)) return 0;
    char link[32];
    char path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && fails(kind, path);
}

/* Like `fails`, for a call that has no path. The name of the calling thread stands for one. */
static int fails_in_thread(const char *kind) {
    char thread[17] = "";
    prctl(PR_GET_NAME, thread);
    return fails(kind, thread);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int);
    va_end(rest);
    return fails(flags & O_CREAT ? "create" : "open", path) ? -1 : REAL(open64)(path, flags, mode);
}

ssize_t write(int file, const void *bytes, size_t len) {
    /* A "flip" is no failure of the write: a bit flips in the caller's own buffer, as in faulty memory. */
    if (len > PAGE_BYTES && fails_on("flip", file)) ((char *)bytes)[len / 2] ^= 4;
    return fails_on("write", file) ? -1 : REAL(write)(file, bytes, len);
}
int ftruncate64(int file, off64_t len) { return fails_on("write", file) ? -1 : REAL(ftruncate64)(file, len); }
int fsync(int file) { return fails_on("sync", file) ? -1 : REAL(fsync)(file); }
int fdatasync(int file) { return fails_on("sync", file) ? -1 : REAL(fdatasync)(file); }
int close(int file) { return fails_on("close", file) ? -1 : REAL(close)(file); }
int rename(const char *from, const char *to) { return fails("rename", from) ? -1 : REAL(rename)(from, to); }
int unlink(const char *path) { return fails("unlink", path) ? -1 : REAL(unlink)(path); }

ssize_t getrandom(void *bytes, size_t len, unsigned flags) {
    return fails_in_thread("random") ? -1 : REAL(getrandom)(bytes, len, flags);
}

void *mmap64(void *place, size_t len, int access, int flags, int file, off64_t offset) {
    if (len >= TABLE_BYTES && fails_in_thread("map")) return MAP_FAILED;
    return REAL(mmap64)(place, len, access, flags, file, offset);
}
