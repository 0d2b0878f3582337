#include "core/base/utf8.h"

size_t fl_utf8_length(const char *bytes, size_t available)
{
	static const uint32_t lowest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char first = (unsigned char)bytes[0];

	if (first < 0x80)
		return 1;
	const size_t length = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;
	if (first < 0xc2 || first > 0xf4 || length > available)
		return 0;
	uint32_t code = first & (0x7fU >> length);
	for (size_t i = 1; i < length; i++) {
		if (((unsigned char)bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | ((unsigned char)bytes[i] & 0x3fU);
	}
	if (code < lowest[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
		return 0;
	return length;
}

size_t fl_utf8_valid_prefix(const char *bytes, size_t length)
{
	size_t at = 0;

	while (at < length && bytes[at] != '\0') {
		const size_t step = fl_utf8_length(bytes + at, length - at);
		if (step == 0)
			break;
		at += step;
	}
	return at;
}
