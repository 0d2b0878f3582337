#include "filter/record/files.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool fl_files_open(struct fl_files *files, char *const *paths, size_t count, struct fl_error *error)
{
	*files = (struct fl_files){ .paths = paths, .count = count };
	for (size_t i = 0; i < count; i++) {
		struct stat status;

		if (strcmp(paths[i], "-") == 0)
			continue;
		if (stat(paths[i], &status) != 0 || access(paths[i], R_OK) != 0)
			return fl_fail(
				error,
				"%s: cannot be read: %s; check the path, or give records on standard input",
				paths[i], strerror(errno));
		if (S_ISDIR(status.st_mode))
			return fl_fail(error, "%s: is a folder; name the record files in it",
				       paths[i]);
	}
	return true;
}

void fl_files_close(struct fl_files *files)
{
	if (files->current)
		fl_reader_close(&files->reader);
	files->current = NULL;
}

bool fl_files_next(struct fl_files *files, struct fl_input *input, struct fl_error *error)
{
	bool ok = true;

	while (ok && input->text.length == 0) {
		if (!files->current) {
			if (files->opened == (files->count ? files->count : 1))
				break;
			files->current = files->count ? files->paths[files->opened] : "-";
			files->opened++;
			ok = fl_reader_open(&files->reader, files->current, error);
			files->reader.text.stop_descriptor = input->stop_descriptor;
		}
		input->path = files->current;
		input->line = 0;
		ok = ok && fl_reader_next(&files->reader, &input->text, &input->line, error);
		if (!ok || input->text.length == 0)
			fl_files_close(files);
	}
	return ok;
}
