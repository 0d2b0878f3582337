#include "extension/estimate/names.h"

#include "lib/stringinfo.h"

#include "extension/hooks/block.h"

static int by_name(const void *left, const void *right)
{
	return strcmp(((const struct fl_alias *)left)->name,
		      ((const struct fl_alias *)right)->name);
}

const struct fl_names *fl_names_of(const PlannerInfo *root)
{
	struct fl_names *names = palloc0(sizeof(*names));
	const char **aliases = fl_block_aliases(root);

	if (bms_num_members(root->all_baserels) > (int)lengthof(names->aliases))
		return NULL;
	for (int relid = -1; (relid = bms_next_member(root->all_baserels, relid)) >= 0;)
		names->aliases[names->count++] = (struct fl_alias){ aliases[relid], relid };
	qsort(names->aliases, names->count, sizeof(*names->aliases), by_name);
	return names;
}

uint64 fl_names_in(const struct fl_names *names, Relids relids)
{
	uint64 aliases = 0;

	for (int i = 0; i < names->count; i++)
		aliases |= (uint64)bms_is_member(names->aliases[i].relid, relids) << i;
	return aliases;
}

static void append_alias(StringInfo name, const char *alias)
{
	if (!strpbrk(alias, " \"")) {
		appendStringInfoString(name, alias);
		return;
	}
	appendStringInfoChar(name, '"');
	for (; *alias; alias++) {
		if (*alias == '"')
			appendStringInfoChar(name, '"');
		appendStringInfoChar(name, *alias);
	}
	appendStringInfoChar(name, '"');
}

const char *fl_name_of(const struct fl_names *names, uint64 aliases)
{
	StringInfoData name;

	initStringInfo(&name);
	for (int i = 0; i < names->count; i++) {
		if (!(aliases >> i & 1))
			continue;
		if (name.len > 0)
			appendStringInfoChar(&name, ' ');
		append_alias(&name, names->aliases[i].name);
	}

	const char *result = pstrdup(name.data);

	pfree(name.data);
	return result;
}

/* Returns what follows the alias. */
static const char *read_alias(const char *at, StringInfo alias)
{
	bool is_quoted = false;

	resetStringInfo(alias);
	for (; *at && (is_quoted || *at != ' '); at++) {
		if (*at == '"' && !(is_quoted && at[1] == '"'))
			is_quoted = !is_quoted;
		else
			appendStringInfoChar(alias, *(at += *at == '"'));
	}
	return at + strspn(at, " ");
}

uint64 fl_parse_name(const struct fl_names *names, const char *name)
{
	const char *at = name + strspn(name, " ");
	StringInfoData alias;
	uint64 aliases = 0;

	initStringInfo(&alias);
	do {
		at = read_alias(at, &alias);

		const struct fl_alias wanted = { alias.data, 0 };
		const struct fl_alias *found =
			bsearch(&wanted, names->aliases, names->count, sizeof(wanted), by_name);

		if (!found)
			ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("the statement's top block has no table with the alias \"%s\"",
				       alias.data));
		aliases |= UINT64CONST(1) << (found - names->aliases);
	} while (*at);
	pfree(alias.data);
	return aliases;
}
