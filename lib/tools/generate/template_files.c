#include "tools/generate/template_files.h"

#include <dirent.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/text.h"

static bool read_file(struct fl_template_files *files, const char *path, struct fl_error *error)
{
	struct fl_template *templates =
		fl_arena_grow(&files->arena, files->templates, files->count, sizeof(*templates));
	struct fl_buffer text = { 0 };

	if (!templates || !path)
		return fl_fail_memory(error);
	files->templates = templates;
	struct fl_template *template = &templates[files->count++];

	*template = (struct fl_template){ 0 };
	bool ok = fl_text_read(path, &text, error) &&
		  fl_template_parse(template, path, fl_buffer_text(&text), text.length, error);

	fl_buffer_free(&text);
	return ok;
}

static int is_template(const struct dirent *entry)
{
	return fnmatch("*.toml", entry->d_name, FNM_PERIOD | FNM_CASEFOLD) == 0;
}

static bool read_path(struct fl_template_files *files, const char *path, struct fl_error *error)
{
	struct dirent **entries;
	int count = scandir(path, &entries, is_template, alphasort);

	if (count < 0)
		return read_file(files, path, error);
	const char *slash = path[strlen(path) - 1] == '/' ? "" : "/";
	bool ok = count > 0 || fl_fail(error, "%s: the folder has no .toml files", path);

	for (int i = 0; i < count; i++) {
		ok = ok && read_file(files,
				     fl_arena_format(&files->arena, "%s%s%s", path, slash,
						     entries[i]->d_name),
				     error);
		free(entries[i]);
	}
	free(entries);
	return ok;
}

bool fl_template_files_read(struct fl_template_files *files, char *const *paths, size_t count,
			    struct fl_error *error)
{
	for (size_t i = 0; i < count; i++)
		if (!read_path(files, paths[i], error))
			return false;
	return true;
}

bool fl_template_files_check_names(const struct fl_template_files *files, struct fl_error *error)
{
	struct fl_map names = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < files->count; i++) {
		const struct fl_template *template = &files->templates[i];
		size_t first = fl_map_add_string(&names, template->name);

		if (first == FL_ABSENT)
			ok = fl_fail_memory(error);
		else if (first != i)
			ok = fl_fail(error, "%s and %s would both be template \"%s\": rename one",
				     files->templates[first].path, template->path, template->name);
	}
	fl_map_free(&names);
	return ok;
}

void fl_template_files_free(struct fl_template_files *files)
{
	for (size_t i = 0; i < files->count; i++)
		fl_template_free(&files->templates[i]);
	fl_arena_free(&files->arena);
}
