#include "filter/system/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_BYTES = 64 * 1024 };

static bool read_rest(int descriptor, size_t limit, struct fl_buffer *contents,
		      struct fl_error *error)
{
	struct stat status;
	const size_t expected = fstat(descriptor, &status) == 0 ? (size_t)status.st_size : 0;

	while (expected <= limit && contents->length <= limit) {
		if (!fl_buffer_reserve(contents, READ_BYTES + (contents->length ? 0 : expected)))
			return fl_fail_memory(error);
		const ssize_t got = read(descriptor, contents->text + contents->length,
					 contents->capacity - contents->length - 1);
		if (got == 0)
			return true;
		if (got < 0 && errno != EINTR)
			return fl_fail(error, "cannot be read: %s", strerror(errno));
		contents->length += got > 0 ? (size_t)got : 0;
		contents->text[contents->length] = '\0';
	}
	return fl_fail(error, "the file is past the limit of %zu MiB", limit >> 20);
}

bool fl_file_read(const char *path, size_t limit, struct fl_buffer *contents,
		  struct fl_error *error)
{
	const int descriptor = open(path, O_RDONLY | O_CLOEXEC);

	fl_buffer_clear(contents);
	if (descriptor < 0)
		return fl_fail(error, "cannot be read: %s", strerror(errno));
	const bool ok = read_rest(descriptor, limit, contents, error);
	close(descriptor);
	return ok;
}

bool fl_file_write_all(int descriptor, const char *bytes, size_t length)
{
	while (length > 0) {
		const ssize_t written = write(descriptor, bytes, length);

		if (written < 0 && errno == EINTR)
			continue;
		if (written < 0)
			return false;
		bytes += written;
		length -= (size_t)written;
	}
	return true;
}

int fl_file_temporary(struct fl_error *error)
{
	const char *chosen = getenv("TMPDIR"), *folder = chosen && *chosen ? chosen : "/tmp";
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/flowloss.XXXXXX", folder);
	const int descriptor = mkostemp(path, O_CLOEXEC);
	if (descriptor < 0)
		fl_error_set(
			error,
			"cannot make a temporary file in %s: %s; set TMPDIR to a folder with room",
			folder, strerror(errno));
	else
		unlink(path);
	return descriptor;
}

static bool cannot_write(const char *path, int cause, struct fl_error *error)
{
	return fl_fail(error, "%s: cannot be written: %s", path, strerror(cause));
}

bool fl_file_is_open_as(const char *path, int descriptor)
{
	struct stat named, opened;

	return stat(path, &named) == 0 && fstat(descriptor, &opened) == 0 &&
	       S_ISREG(named.st_mode) && named.st_dev == opened.st_dev &&
	       named.st_ino == opened.st_ino;
}

bool fl_file_can_replace(const char *path, struct fl_error *error)
{
	char folder[PATH_MAX];
	struct stat status;

	if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
		return !S_ISDIR(status.st_mode) || cannot_write(path, EISDIR, error);
	snprintf(folder, sizeof(folder), "%s", path);
	return access(dirname(folder), W_OK | X_OK) == 0 || cannot_write(path, errno, error);
}

/* Returns 0, or the errno of the step that failed. */
static int write_file(const char *path, int flags, mode_t mode, const struct fl_buffer *contents)
{
	const int descriptor = open(path, O_WRONLY | O_CLOEXEC | flags, mode);
	int cause = 0;

	if (descriptor < 0)
		return errno;
	if (!fl_file_write_all(descriptor, contents->text, contents->length) ||
	    (fsync(descriptor) != 0 && errno != EINVAL))
		cause = errno;
	if (close(descriptor) != 0 && cause == 0)
		cause = errno;
	return cause;
}

static int write_and_rename(const char *path, const struct fl_buffer *contents)
{
	char resolved[PATH_MAX], partial[PATH_MAX + 32];
	const char *target = realpath(path, resolved) ? resolved : path;
	struct stat old;
	sigset_t all, before;

	snprintf(partial, sizeof(partial), "%s.%ld.partial", target, (long)getpid());
	/* A signal waits until the partial file is gone. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	unlink(partial);
	const mode_t mode = stat(target, &old) == 0 ? old.st_mode & 0666 : 0666;
	int cause = write_file(partial, O_CREAT | O_EXCL, mode, contents);
	if (cause == 0 && rename(partial, target) != 0)
		cause = errno;
	if (cause != 0)
		unlink(partial);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return cause;
}

bool fl_file_replace(const char *path, const struct fl_buffer *contents, struct fl_error *error)
{
	struct stat status;

	if (!fl_buffer_check(contents, error))
		return false;
	const int cause = stat(path, &status) == 0 && !S_ISREG(status.st_mode)
				  ? write_file(path, 0, 0, contents)
				  : write_and_rename(path, contents);
	return cause == 0 || cannot_write(path, cause, error);
}
