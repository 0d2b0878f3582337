#include "tools/report/spool.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "filter/system/file.h"

enum { TAIL_BYTES = 1 << 20 };

static bool flush_tail(struct fl_spool *spool, struct fl_error *error)
{
	if (!spool->has_file) {
		spool->descriptor = fl_file_temporary(error);
		spool->has_file = spool->descriptor >= 0;
	}
	if (!spool->has_file)
		return false;
	if (!fl_file_write_all(spool->descriptor, spool->tail.text, spool->tail.length))
		return fl_fail(error,
			       "cannot write a scratch file: %s; set TMPDIR to a folder with room",
			       strerror(errno));
	spool->written += spool->tail.length;
	fl_buffer_clear(&spool->tail);
	return true;
}

uint64_t fl_spool_size(const struct fl_spool *spool)
{
	return spool->written + spool->tail.length;
}

bool fl_spool_append(struct fl_spool *spool, const void *bytes, size_t length,
		     struct fl_error *error)
{
	if (length == 0)
		return true;
	if (spool->tail.length >= TAIL_BYTES && !flush_tail(spool, error))
		return false;
	fl_buffer_add_bytes(&spool->tail, bytes, length);
	return fl_buffer_check(&spool->tail, error);
}

bool fl_spool_read(const struct fl_spool *spool, uint64_t offset, void *bytes, size_t length,
		   struct fl_error *error)
{
	if (length > 0 && offset >= spool->written) {
		memcpy(bytes, spool->tail.text + (offset - spool->written), length);
		return true;
	}
	for (size_t done = 0; done < length;) {
		ssize_t got = pread(spool->descriptor, (char *)bytes + done, length - done,
				    (off_t)(offset + done));

		if (got > 0)
			done += (size_t)got;
		else if (got == 0 || errno != EINTR)
			return fl_fail(error, "cannot read the scratch file: %s",
				       strerror(got == 0 ? EIO : errno));
	}
	return true;
}

void fl_spool_free(struct fl_spool *spool)
{
	if (spool->has_file)
		close(spool->descriptor);
	fl_buffer_free(&spool->tail);
	*spool = (struct fl_spool){ 0 };
}
