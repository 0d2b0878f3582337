#include "tools/generate/toml.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <sstream>

#include <toml++/toml.h>

namespace
{

/* toml++ recurses once for each part of a dotted key, and sets no limit of its own. */
constexpr size_t max_dots_in_line = 4096;
constexpr size_t max_depth = 32;

struct json_release {
	void operator()(json_t *json) const
	{
		json_decref(json);
	}
};
using json_owner = std::unique_ptr<json_t, json_release>;

struct fault {
	size_t line;
	const char *message;
};

json_t *allocated(json_t *json)
{
	if (!json)
		throw std::bad_alloc();
	return json;
}

void check_dots(std::string_view text)
{
	size_t line = 1, dots = 0;

	for (char character : text) {
		if (character == '\n') {
			line++;
			dots = 0;
		} else if (character == '.' && ++dots > max_dots_in_line) {
			throw fault{ line, "more than 4096 dots in a line: break it up" };
		}
	}
}

/* The way out, if the faulty line holds what a copy from a web page brings along. */
const char *remedy(std::string_view text, size_t line)
{
	for (; line > 1 && text.find('\n') != text.npos; line--)
		text.remove_prefix(text.find('\n') + 1);
	text = text.substr(0, text.find('\n'));
	if (text.substr(0, 3) == "```")
		return ": remove the lines of Markdown's code fence";
	if (text.find("\u00a0") != text.npos)
		return ": replace the no-break space with an ordinary one";
	if (text.find("“") != text.npos || text.find("‘") != text.npos)
		return ": replace the curly quotes with straight ones";
	return "";
}

/* A line break right after the opening quotes is not part of a string, so count back from its end.
 */
size_t first_line(const toml::node &node)
{
	size_t begin = node.source().begin.line, end = node.source().end.line;

	if (const auto *string = node.as_string()) {
		const std::string &text = string->get();

		if (begin + size_t(std::count(text.begin(), text.end(), '\n')) < end)
			return begin + 1;
	}
	return begin;
}

json_t *convert_scalar(const toml::node &node)
{
	if (const auto *string = node.as_string()) {
		if (string->get().find('\0') != std::string::npos)
			throw fault{ first_line(node), "a string holds a NUL, which SQL cannot" };
		return json_string(string->get().c_str());
	}
	if (const auto *integer = node.as_integer())
		return json_integer(integer->get());
	if (const auto *boolean = node.as_boolean())
		return json_boolean(boolean->get());
	if (const auto *real = node.as_floating_point()) {
		if (std::isnan(real->get()))
			return json_string("NaN");
		if (std::isinf(real->get()))
			return json_string(real->get() < 0 ? "-Infinity" : "Infinity");
		return json_real(real->get());
	}
	std::ostringstream text;

	node.visit([&text](const auto &moment) { text << moment; });
	return json_string(text.str().c_str());
}

json_t *convert(const toml::node &node, size_t depth)
{
	json_owner value;

	if (depth > max_depth)
		throw fault{ first_line(node), "tables and arrays are nested more than 32 deep" };
	if (const auto *table = node.as_table()) {
		value.reset(allocated(json_object()));
		for (const auto &[key, child] : *table)
			if (json_object_setn_new(value.get(), key.data(), key.length(),
						 convert(child, depth + 1)) != 0)
				throw std::bad_alloc();
	} else if (const auto *array = node.as_array()) {
		value.reset(allocated(json_array()));
		for (const auto &child : *array)
			if (json_array_append_new(value.get(), convert(child, depth + 1)) != 0)
				throw std::bad_alloc();
	} else {
		value.reset(allocated(convert_scalar(node)));
	}
	return allocated(
		json_pack("{s:I,s:O}", "line", json_int_t(first_line(node)), "value", value.get()));
}

} // namespace

json_t *fl_toml_parse(const char *text, size_t length, size_t *line, struct fl_error *error)
{
	try {
		check_dots({ text, length });
		return convert(toml::parse(std::string_view(text, length)), 0);
	} catch (const toml::parse_error &failure) {
		*line = failure.source().begin.line;
		fl_error_set(error, "not valid TOML: %s%s", failure.what(),
			     remedy({ text, length }, *line));
	} catch (const fault &failure) {
		*line = failure.line;
		fl_error_set(error, "%s", failure.message);
	} catch (const std::exception &) {
		*line = 1;
		fl_error_set(error, "out of memory");
	}
	return nullptr;
}
