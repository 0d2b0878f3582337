#include "extension/store/privacy.h"

#include "access/sysattr.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"

static const char DENIED[] = "the role may not read the table";

/* The columns that the block's conditions or its output use, as pull_varattnos() numbers them. */
static Bitmapset *used_columns(const RelOptInfo *rel)
{
	Bitmapset *columns = NULL;
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
		pull_varattnos((Node *)lfirst_node(RestrictInfo, cell)->clause, rel->relid,
			       &columns);
	for (int number = 1; number <= rel->max_attr; number++)
		if (!bms_is_empty(rel->attr_needed[number - rel->min_attr]))
			columns = bms_add_member(columns,
						 number - FirstLowInvalidHeapAttributeNumber);
	return columns;
}

static bool may_read(const RelOptInfo *rel, Oid table, Oid role)
{
	if (pg_class_aclcheck(table, role, ACL_SELECT) == ACLCHECK_OK)
		return true;

	const Bitmapset *columns = used_columns(rel);

	for (int member = -FirstLowInvalidHeapAttributeNumber;
	     (member = bms_next_member(columns, member)) >= 0;)
		if (pg_attribute_aclcheck(table,
					  (AttrNumber)(member + FirstLowInvalidHeapAttributeNumber),
					  role, ACL_SELECT) != ACLCHECK_OK)
			return false;
	return pg_attribute_aclcheck_all(table, role, ACL_SELECT, ACLMASK_ANY) == ACLCHECK_OK;
}

/* A view's owner may read more than its user. The view would filter the rows, but a sample holds
 * them all, so the user must have the privileges too. */
const char *fl_privacy_problem(const PlannerInfo *root, const RelOptInfo *rel)
{
	const RangeTblEntry *entry = root->simple_rte_array[rel->relid];
	const Oid user = GetUserId(), view_owner = fl_checked_role(rel, entry);

	if (!may_read(rel, entry->relid, user) ||
	    !fl_may_use_schema(get_rel_namespace(entry->relid), user))
		return DENIED;
	if (OidIsValid(view_owner) && view_owner != user &&
	    !may_read(rel, entry->relid, view_owner))
		return DENIED;
	if (entry->securityQuals || check_enable_rls(entry->relid, InvalidOid, true) == RLS_ENABLED)
		return "row-level security or a security barrier applies";
	return NULL;
}

bool fl_may_see_status(Oid table)
{
	bool is_missing = false;

	if (pg_class_aclcheck_ext(table, GetUserId(), ACL_SELECT, &is_missing) != ACLCHECK_OK)
		return false;
	return fl_may_use_schema(get_rel_namespace(table), GetUserId()) &&
	       check_enable_rls(table, InvalidOid, true) != RLS_ENABLED;
}
