#include "filter/sql/stable.h"

#include <string.h>

static bool is_stable_function(const struct fl_node *call)
{
	static const char *const names[] = {
		"abs",	   "btrim",	"ceil",		 "concat",
		"date",	   "date_part", "date_trunc",	 "extract",
		"floor",   "left",	"length",	 "like_escape",
		"lower",   "make_date", "make_interval", "make_timestamp",
		"md5",	   "now",	"replace",	 "right",
		"round",   "substr",	"substring",	 "timezone",
		"to_char", "to_date",	"to_number",	 "to_timestamp",
		"upper",
	};
	const struct fl_node *first = fl_node_first(fl_node_get(call, "funcname"));

	if (first && first->next && !fl_node_text_is(first, "sval", "pg_catalog"))
		return false;
	for (size_t i = 0; i < FL_COUNT(names); i++)
		if (strcmp(fl_node_last_name(call, "funcname"), names[i]) == 0)
			return true;
	return false;
}

bool fl_expr_is_stable(const struct fl_node *node)
{
	if (fl_node_is(node, "GroupingFunc") ||
	    (fl_node_is(node, "FuncCall") && !is_stable_function(node)))
		return false;
	FL_NODE_FOREACH(child, node)
		if (!child->text && !fl_expr_is_stable(child))
			return false;
	return true;
}
