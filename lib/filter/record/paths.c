#include "filter/record/paths.h"

#include <errno.h>
#include <fts.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/map.h"

bool fl_path_has_suffix(const char *path, const char *suffix)
{
	size_t length = strlen(path), tail = strlen(suffix);

	return length >= tail && strcasecmp(path + length - tail, suffix) == 0;
}

static bool add_file(struct fl_file_list *list, struct fl_listed_file file, struct fl_error *error)
{
	file.path = fl_arena_string(&list->arena, file.path);
	list->files = fl_arena_grow(&list->arena, list->files, list->count, sizeof(file));
	if (!file.path || !list->files)
		return fl_fail_memory(error);
	list->files[list->count++] = file;
	return true;
}

static bool fail_to_read(const char *path, int cause, struct fl_error *error)
{
	return fl_fail(error, "%s: cannot be read: %s; check the path", path, strerror(cause));
}

static int compare_entries(const FTSENT **left, const FTSENT **right)
{
	return strverscmp((*left)->fts_name, (*right)->fts_name);
}

static bool add_entry(struct fl_file_list *list, FTS *walk, FTSENT *entry, const char *suffix,
		      struct fl_error *error)
{
	struct fl_listed_file file = { entry->fts_path, .in_folder = true };
	bool hidden = entry->fts_level > 0 && entry->fts_name[0] == '.';

	if (entry->fts_info == FTS_D && hidden)
		fts_set(walk, entry, FTS_SKIP);
	if (entry->fts_info == FTS_D || entry->fts_info == FTS_DP || entry->fts_info == FTS_DC)
		return true;
	if (entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR)
		return fail_to_read(file.path, entry->fts_errno, error);
	file.foreign =
		hidden || entry->fts_info == FTS_DEFAULT || !fl_path_has_suffix(file.path, suffix);
	return add_file(list, file, error);
}

static bool add_folder(struct fl_file_list *list, char *path, const char *suffix,
		       struct fl_error *error)
{
	char *const roots[] = { path, NULL };
	FTS *walk = fts_open(roots, FTS_LOGICAL | FTS_NOCHDIR, compare_entries);
	size_t first = list->count;
	bool listed = true;

	if (!walk)
		return fail_to_read(path, errno, error);
	for (FTSENT *entry; listed && (entry = fts_read(walk));)
		listed = add_entry(list, walk, entry, suffix, error);
	if (listed && errno != 0)
		listed = fail_to_read(path, errno, error);
	fts_close(walk);
	for (size_t i = first; listed && i < list->count; i++)
		if (!list->files[i].foreign)
			return true;
	return listed && fl_fail(error, "%s: the folder holds no %s file", path, suffix);
}

static bool add_path(struct fl_file_list *list, char *path, const char *suffix,
		     struct fl_error *error)
{
	struct stat status;

	if (strcmp(path, "-") != 0) {
		if (stat(path, &status) != 0 || access(path, R_OK) != 0)
			return fail_to_read(path, errno, error);
		if (S_ISDIR(status.st_mode))
			return add_folder(list, path, suffix, error);
	}
	return add_file(list, (struct fl_listed_file){ .path = path }, error);
}

bool fl_list_files(struct fl_file_list *list, char *const *paths, size_t count, const char *suffix,
		   struct fl_error *error)
{
	*list = (struct fl_file_list){ 0 };
	for (size_t i = 0; i < count; i++)
		if (!add_path(list, paths[i], suffix, error))
			return false;
	return count > 0 || add_file(list, (struct fl_listed_file){ .path = "-" }, error);
}

static const char *file_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

const char *fl_path_stem(struct fl_arena *arena, const char *path)
{
	const char *name = file_name(path), *dot = strrchr(name, '.');

	return fl_arena_copy(arena, name, dot && dot > name ? (size_t)(dot - name) : strlen(name));
}

void fl_warn_of_namesakes(const struct fl_filter *filter, const struct fl_file_list *list)
{
	struct fl_map stems = { 0 };
	const char **paths = FL_ARENA_NEW(&stems.arena, const char *, list->count);

	for (size_t i = 0; paths && i < list->count; i++) {
		const char *path = list->files[i].path;

		if (list->files[i].foreign ||
		    !(fl_path_has_suffix(path, ".sql") || fl_path_has_suffix(path, ".pkl")))
			continue;

		const char *stem = fl_path_stem(&stems.arena, path);
		const size_t number = stem ? fl_map_add_string(&stems, stem) : FL_ABSENT;

		if (number == FL_ABSENT)
			break;
		if (paths[number]) {
			fl_filter_warn(
				filter,
				"%s: gets the same id as %s; to tell them apart, pipe the records through jq -c '.id = .template + \"-\" + .id'",
				path, paths[number]);
			break;
		}
		paths[number] = path;
	}
	fl_map_free(&stems);
}

const char *fl_path_job_template(struct fl_arena *arena, const char *path)
{
	const char *name = file_name(path);
	size_t digits = strspn(name, "0123456789");

	if (digits == 0 || name[digits] < 'a' || name[digits] > 'z' ||
	    (name[digits + 1] && name[digits + 1] != '.'))
		return NULL;
	return fl_arena_copy(arena, name, digits);
}

const char *fl_path_folder(struct fl_arena *arena, const char *path)
{
	const char *folder = fl_arena_format(arena, "%.*s.", (int)(file_name(path) - path), path);
	char *full = folder ? realpath(folder, NULL) : NULL;
	const char *name =
		full && *file_name(full) ? fl_arena_string(arena, file_name(full)) : NULL;

	free(full);
	return name;
}
