/* Reading and checking the terms of flowloss.plan. */
#include "extension/inject/planning.h"

enum { MAX_NUMBER_DIGITS = 6 };

_Noreturn void fl_pin_refuse(const struct fl_spec_term *term, const char *cause)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		errmsg("cannot pin \"%s\": %s", term->name, cause));
}

bool fl_term_is(const struct fl_spec_term *term, const char *name)
{
	return term->has_parentheses && strcmp(term->name, name) == 0;
}

static bool is_option(const struct fl_spec_term *term, const char *const *options)
{
	for (; options && *options; options++)
		if (fl_term_is(term, *options))
			return true;
	return false;
}

void fl_term_check(const struct fl_spec_term *term, int count, const char *const *options)
{
	const struct fl_spec_term *argument = term->arguments;

	for (int i = 0; i < count; i++, argument = argument->next)
		if (!argument)
			fl_pin_refuse(term, psprintf("it takes %d argument%s", count,
						     count == 1 ? "" : "s"));
	for (; argument; argument = argument->next)
		if (!is_option(argument, options))
			fl_pin_refuse(term,
				      psprintf("\"%s\" is not one of its options", argument->name));
}

const struct fl_spec_term *fl_term_option(const struct fl_spec_term *term, const char *name)
{
	const struct fl_spec_term *argument = term->arguments;

	while (argument && !fl_term_is(argument, name))
		argument = argument->next;
	return argument;
}

int fl_term_number(const struct fl_spec_term *term)
{
	size_t digits = strspn(term->name, "0123456789");

	if (term->name[digits] != '\0' || digits > MAX_NUMBER_DIGITS || term->name[0] == '0')
		fl_pin_refuse(term, "a number from 1 to 999999 belongs here");
	return (int)strtol(term->name, NULL, 10);
}

int fl_term_option_number(const struct fl_spec_term *term, const char *name, int absent)
{
	const struct fl_spec_term *option = fl_term_option(term, name);

	if (!option)
		return absent;
	fl_term_check(option, 1, NULL);
	return fl_term_number(option->arguments);
}
