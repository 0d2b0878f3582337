#include "tools/import/import_pickles.h"

#include <string.h>

#include "filter/record/paths.h"
#include "filter/system/file.h"
#include "tools/import/ceb.h"

struct import {
	struct fl_file_list list;
	size_t taken;
};

/* Each file starts as an empty record, so that the workers do the reading. */
static bool next_file(void *context, struct fl_input *input, struct fl_error *error)
{
	struct import *import = context;

	(void)error;
	if (import->taken < import->list.count) {
		input->path = import->list.files[import->taken++].path;
		fl_buffer_format(&input->text, "{\"format\":%d}", FL_RECORD_FORMAT);
	}
	return true;
}

static bool skip_file(struct fl_task *task, const char *reason)
{
	fl_record_remove(task->record, FL_PATH("id"));
	fl_task_warn(task, false, "skipped: not a CEB query: %s", reason);
	task->replaced = true;
	return true;
}

static bool import_pickle(struct fl_task *task, const struct fl_listed_file *file,
			  const struct fl_pickle_value *pickle, struct fl_error *error)
{
	if (!fl_ceb_recognise(pickle, error))
		return file->in_folder ? skip_file(task, error->message)
				       : fl_fail_at(error, "not a CEB query");

	const char *template = fl_path_job_template(task->arena, file->path);

	if (!template)
		template = fl_ceb_template(pickle, task->record);
	if (!template)
		template = fl_path_folder(task->arena, file->path);
	if (template)
		fl_record_set_string(task->record, FL_PATH("template"), template);
	return fl_ceb_convert(pickle, task->record, error);
}

static bool import_file(struct fl_task *task, struct fl_error *error)
{
	const struct import *import = task->context;
	const struct fl_listed_file *file = &import->list.files[task->index];
	const char *id = fl_path_stem(task->arena, file->path);
	struct fl_buffer bytes = { 0 };
	struct fl_arena arena = { 0 };
	struct fl_pickle_value pickle;

	if (file->foreign)
		return skip_file(task, "it is hidden or not a .pkl file");
	if (!id)
		return fl_fail_memory(error);
	fl_record_set_string(task->record, FL_PATH("id"), id);

	bool imported =
		fl_file_read(strcmp(file->path, "-") == 0 ? "/dev/stdin" : file->path,
			     FL_PICKLE_MAX_BYTES, &bytes, error) &&
		fl_pickle_read(&arena, fl_buffer_text(&bytes), bytes.length, &pickle, error) &&
		import_pickle(task, file, &pickle, error);

	fl_arena_free(&arena);
	fl_buffer_free(&bytes);
	return imported;
}

int fl_import_pickles(struct fl_filter *filter)
{
	struct import import = { 0 };
	struct fl_error error;
	bool listed =
		fl_list_files(&import.list, filter->paths, filter->path_count, ".pkl", &error);

	if (listed)
		fl_warn_of_namesakes(filter, &import.list);
	filter->context = &import;
	filter->next = next_file;
	filter->work = import_file;

	int status = listed ? fl_filter_run(filter) : fl_filter_give_up(filter, &error);

	filter->context = NULL;
	fl_arena_free(&import.list.arena);
	return status;
}
