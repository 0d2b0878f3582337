#include "tools/import/pickle.h"

#include <stdlib.h>
#include <string.h>

/* The names are those of Python's pickletools. */
enum opcode {
	MARK = '(',
	STOP = '.',
	POP = '0',
	POP_MARK = '1',
	DUP = '2',
	NONE = 'N',
	BININT = 'J',
	BININT1 = 'K',
	BININT2 = 'M',
	BINFLOAT = 'G',
	BINSTRING = 'T',
	SHORT_BINSTRING = 'U',
	BINUNICODE = 'X',
	BINBYTES = 'B',
	SHORT_BINBYTES = 'C',
	EMPTY_TUPLE = ')',
	EMPTY_LIST = ']',
	EMPTY_DICT = '}',
	TUPLE = 't',
	LIST = 'l',
	DICT = 'd',
	APPEND = 'a',
	APPENDS = 'e',
	SETITEM = 's',
	SETITEMS = 'u',
	BINGET = 'h',
	LONG_BINGET = 'j',
	BINPUT = 'q',
	LONG_BINPUT = 'r',
	GLOBAL = 'c',
	REDUCE = 'R',
	BUILD = 'b',
	BINPERSID = 'Q',
	INT = 'I',
	PROTO = 0x80,
	NEWOBJ = 0x81,
	EXT1 = 0x82,
	EXT2 = 0x83,
	EXT4 = 0x84,
	TUPLE1 = 0x85,
	TUPLE2 = 0x86,
	TUPLE3 = 0x87,
	NEWTRUE = 0x88,
	NEWFALSE = 0x89,
	LONG1 = 0x8a,
	LONG4 = 0x8b,
	SHORT_BINUNICODE = 0x8c,
	BINUNICODE8 = 0x8d,
	BINBYTES8 = 0x8e,
	EMPTY_SET = 0x8f,
	ADDITEMS = 0x90,
	FROZENSET = 0x91,
	NEWOBJ_EX = 0x92,
	STACK_GLOBAL = 0x93,
	MEMOIZE = 0x94,
	FRAME = 0x95,
	BYTEARRAY8 = 0x96,
	NEXT_BUFFER = 0x97,
	READONLY_BUFFER = 0x98,
};

/* The bytes of the little-endian number that follows each opcode. */
static const unsigned char argument_bytes[256] = {
	[BININT] = 4,	      [BININT1] = 1,	     [BININT2] = 2,	[BINFLOAT] = 8,
	[BINSTRING] = 4,      [SHORT_BINSTRING] = 1, [BINUNICODE] = 4,	[BINBYTES] = 4,
	[SHORT_BINBYTES] = 1, [BINGET] = 1,	     [LONG_BINGET] = 4, [BINPUT] = 1,
	[LONG_BINPUT] = 4,    [PROTO] = 1,	     [EXT1] = 1,	[EXT2] = 2,
	[EXT4] = 4,	      [LONG1] = 1,	     [LONG4] = 4,	[SHORT_BINUNICODE] = 1,
	[BINUNICODE8] = 8,    [BINBYTES8] = 8,	     [FRAME] = 8,	[BYTEARRAY8] = 8,
};

enum { HIGHEST_PROTOCOL = 5, MAX_MARKS = 1000, MAX_SEARCHED = 1000 };

struct machine {
	struct fl_arena *arena;
	const char *at, *end;
	struct fl_pickle_items stack, memo;
	uint32_t marks[MAX_MARKS + 1]; /* heights of the stack; the first is 0 */
	size_t mark_count;
	const char *fault;
};

static bool fault(struct machine *machine, const char *cause)
{
	machine->fault = cause;
	return false;
}

static bool cut_short(struct machine *machine)
{
	return fault(machine, "it is cut short");
}

static void *allocate(struct machine *machine, size_t count, size_t size)
{
	void *memory = NULL;

	if (machine->arena->bytes + count * size <= FL_PICKLE_MAX_MEMORY)
		memory = fl_arena_alloc(machine->arena, count, size);
	if (!memory)
		fault(machine, "it needs too much memory");
	return memory;
}

static bool enlarge(struct machine *machine, struct fl_pickle_items *items, uint32_t needed)
{
	uint32_t capacity = needed > 2 * items->capacity ? needed : 2 * items->capacity;
	struct fl_pickle_value *values = allocate(machine, capacity, sizeof(*values));

	if (!values)
		return false;
	if (items->count > 0)
		memcpy(values, items->values, items->count * sizeof(*values));
	items->values = values;
	items->capacity = capacity;
	return true;
}

static inline bool add(struct machine *machine, struct fl_pickle_items *items,
		       struct fl_pickle_value value)
{
	if (items->count == items->capacity && !enlarge(machine, items, items->count + 64))
		return false;
	items->values[items->count++] = value;
	return true;
}

static inline bool push(struct machine *machine, struct fl_pickle_value value)
{
	return add(machine, &machine->stack, value);
}

static bool push_integer(struct machine *machine, int64_t integer)
{
	return push(machine, (struct fl_pickle_value){ FL_PICKLE_INTEGER, .integer = integer });
}

static bool push_real(struct machine *machine, double real)
{
	return push(machine, (struct fl_pickle_value){ FL_PICKLE_REAL, .real = real });
}

static bool push_opaque(struct machine *machine, const char *name, size_t length)
{
	return push(machine,
		    (struct fl_pickle_value){ FL_PICKLE_OPAQUE, (uint32_t)length, .text = name });
}

/* The first of the top `count` values, all above the last mark, or NULL. */
static inline struct fl_pickle_value *top(struct machine *machine, uint32_t count)
{
	if (machine->stack.count - machine->marks[machine->mark_count] < count) {
		fault(machine, "an instruction lacks its operands");
		return NULL;
	}
	return &machine->stack.values[machine->stack.count - count];
}

static bool drop(struct machine *machine, uint32_t count)
{
	if (!top(machine, count))
		return false;
	machine->stack.count -= count;
	return true;
}

/* Removes the last mark, and counts the values above it. */
static bool take_mark(struct machine *machine, uint32_t *count)
{
	if (machine->mark_count == 0)
		return fault(machine, "an instruction lacks its mark");
	*count = machine->stack.count - machine->marks[machine->mark_count--];
	return true;
}

/* Moves the top `count` values of the stack into `container`. */
static bool move_into(struct machine *machine, struct fl_pickle_value container, uint32_t count)
{
	struct fl_pickle_items *items = container.items;

	if (container.kind == FL_PICKLE_DICTIONARY && count % 2 != 0)
		return fault(machine, "a key lacks its value");
	machine->stack.count -= count;
	if (container.kind == FL_PICKLE_OPAQUE || count == 0)
		return true;
	if (items->count + count > items->capacity &&
	    !enlarge(machine, items, items->count + count))
		return false;
	memcpy(items->values + items->count, machine->stack.values + machine->stack.count,
	       count * sizeof(*items->values));
	items->count += count;
	return true;
}

/* Replaces the top `count` values with a container of them. */
static bool collect(struct machine *machine, enum fl_pickle_kind kind, uint32_t count)
{
	struct fl_pickle_value container = {
		kind, .items = allocate(machine, 1, sizeof(struct fl_pickle_items))
	};

	return container.items && top(machine, count) && move_into(machine, container, count) &&
	       push(machine, container);
}

/* Moves the top `count` values into the container beneath them. */
static bool extend(struct machine *machine, enum fl_pickle_kind kind, uint32_t count)
{
	const struct fl_pickle_value *container = top(machine, count + 1);

	if (!container)
		return false;
	if (container->kind != kind && container->kind != FL_PICKLE_OPAQUE)
		return fault(machine, "items are added to something that cannot hold them");
	return move_into(machine, *container, count);
}

/* Replaces a callable and what follows it, `count` values in all, with an opaque one. */
static bool skip_call(struct machine *machine, uint32_t count)
{
	struct fl_pickle_value *callable = top(machine, count);

	if (!callable)
		return false;
	if (callable->kind != FL_PICKLE_OPAQUE)
		*callable = (struct fl_pickle_value){ FL_PICKLE_OPAQUE, .text = "" };
	return drop(machine, count - 1);
}

static bool name_from_stack(struct machine *machine)
{
	struct fl_pickle_value *module = top(machine, 2);

	if (!module || module[1].kind != FL_PICKLE_TEXT)
		return fault(machine, "a class lacks its name");
	*module = module[1];
	module->kind = FL_PICKLE_OPAQUE;
	return drop(machine, 1);
}

static bool take_bytes(struct machine *machine, uint64_t length, const char **bytes)
{
	if (length > (size_t)(machine->end - machine->at))
		return cut_short(machine);
	*bytes = machine->at;
	machine->at += length;
	return true;
}

static bool take_line(struct machine *machine, const char **line, size_t *length)
{
	const char *newline = memchr(machine->at, '\n', (size_t)(machine->end - machine->at));

	if (!newline)
		return cut_short(machine);
	*length = (size_t)(newline - machine->at);
	return take_bytes(machine, *length + 1, line);
}

static bool read_text(struct machine *machine, uint64_t length)
{
	struct fl_pickle_value value = { FL_PICKLE_TEXT, (uint32_t)length, .text = NULL };

	return take_bytes(machine, length, &value.text) && push(machine, value);
}

/* Two's complement, lowest byte first. */
static bool read_long(struct machine *machine, uint64_t length)
{
	const char *bytes;

	if (!take_bytes(machine, length, &bytes))
		return false;

	long double value = length > 0 && (bytes[length - 1] & 0x80) ? -1 : 0;
	uint64_t word = value < 0 ? UINT64_MAX : 0;

	for (uint64_t i = length; i-- > 0;) {
		value = value * 256 + (unsigned char)bytes[i];
		word = word << 8 | (unsigned char)bytes[i];
	}
	return length <= 8 ? push_integer(machine, (int64_t)word)
			   : push_real(machine, (double)value);
}

/* Python 2 writes an int past 32 bits as a line of digits, in every protocol. */
static bool read_decimal(struct machine *machine)
{
	const char *line;
	size_t length;
	char *end;

	if (!take_line(machine, &line, &length))
		return false;
	if (length == 0 || strspn(line, "-0123456789") != length)
		return fault(machine, "an integer is malformed");

	int64_t integer = strtoll(line, &end, 10);

	return end == line + length ? push_integer(machine, integer)
				    : fault(machine, "an integer is malformed");
}

static bool read_float(struct machine *machine, uint64_t argument)
{
	uint64_t bits = __builtin_bswap64(argument);
	double real;

	memcpy(&real, &bits, sizeof(real));
	return push_real(machine, real);
}

static bool read_global(struct machine *machine)
{
	const char *module, *name;
	size_t length;

	return take_line(machine, &module, &length) && take_line(machine, &name, &length) &&
	       push_opaque(machine, name, length);
}

static inline bool remember(struct machine *machine, uint64_t index)
{
	const struct fl_pickle_value *value = top(machine, 1);
	struct fl_pickle_items *memo = &machine->memo;

	if (!value)
		return false;
	/* Python counts up from 0 or 1, but some tools then remove the entries that are not used.
	 */
	if (index > memo->count + (1U << 20))
		return fault(machine, "a reference is out of range");
	while (memo->count <= index)
		if (!add(machine, memo, (struct fl_pickle_value){ FL_PICKLE_OPAQUE, .text = "" }))
			return false;
	memo->values[index] = *value;
	return true;
}

static inline bool step(struct machine *machine, unsigned char opcode, uint64_t argument)
{
	uint32_t count;

	switch (opcode) {
	case PROTO:
		return argument <= HIGHEST_PROTOCOL ||
		       fault(machine, "its protocol is newer than 5");
	case FRAME:
	case READONLY_BUFFER:
		return true;
	case MARK:
		if (machine->mark_count == MAX_MARKS)
			return fault(machine, "it is nested more than 1000 levels deep");
		machine->marks[++machine->mark_count] = machine->stack.count;
		return true;
	case POP:
	case BUILD:
		return drop(machine, 1);
	case POP_MARK:
		return take_mark(machine, &count) && drop(machine, count);
	case DUP:
		return top(machine, 1) && push(machine, *top(machine, 1));
	case BINGET:
	case LONG_BINGET:
		return argument < machine->memo.count
			       ? push(machine, machine->memo.values[argument])
			       : fault(machine, "a reference is out of range");
	case BINPUT:
	case LONG_BINPUT:
		return remember(machine, argument);
	case MEMOIZE:
		return remember(machine, machine->memo.count);

	case NONE:
		return push(machine, (struct fl_pickle_value){ .kind = FL_PICKLE_NONE });
	case NEWTRUE:
	case NEWFALSE:
		return push_integer(machine, opcode == NEWTRUE);
	case BININT:
	case BININT1:
	case BININT2:
		return push_integer(machine, (int32_t)argument);
	case INT:
		return read_decimal(machine);
	case LONG1:
	case LONG4:
		return read_long(machine, argument);
	case BINFLOAT:
		return read_float(machine, argument);
	case BINSTRING:
	case SHORT_BINSTRING:
	case BINUNICODE:
	case SHORT_BINUNICODE:
	case BINUNICODE8:
	case BINBYTES:
	case SHORT_BINBYTES:
	case BINBYTES8:
	case BYTEARRAY8:
		return read_text(machine, argument);

	case EMPTY_TUPLE:
	case EMPTY_LIST:
	case EMPTY_SET:
		return collect(machine, FL_PICKLE_SEQUENCE, 0);
	case TUPLE1:
	case TUPLE2:
	case TUPLE3:
		return collect(machine, FL_PICKLE_SEQUENCE, opcode - TUPLE1 + 1U);
	case TUPLE:
	case LIST:
	case FROZENSET:
		return take_mark(machine, &count) && collect(machine, FL_PICKLE_SEQUENCE, count);
	case APPEND:
		return extend(machine, FL_PICKLE_SEQUENCE, 1);
	case APPENDS:
	case ADDITEMS:
		return take_mark(machine, &count) && extend(machine, FL_PICKLE_SEQUENCE, count);
	case EMPTY_DICT:
		return collect(machine, FL_PICKLE_DICTIONARY, 0);
	case DICT:
		return take_mark(machine, &count) && collect(machine, FL_PICKLE_DICTIONARY, count);
	case SETITEM:
		return extend(machine, FL_PICKLE_DICTIONARY, 2);
	case SETITEMS:
		return take_mark(machine, &count) && extend(machine, FL_PICKLE_DICTIONARY, count);

	case GLOBAL:
		return read_global(machine);
	case STACK_GLOBAL:
		return name_from_stack(machine);
	case EXT1:
	case EXT2:
	case EXT4:
	case NEXT_BUFFER:
		return push_opaque(machine, "", 0);
	case BINPERSID:
		return skip_call(machine, 1);
	case REDUCE:
	case NEWOBJ:
		return skip_call(machine, 2);
	case NEWOBJ_EX:
		return skip_call(machine, 3);
	default:
		return fault(machine, "an instruction is not of protocols 2 to 5");
	}
}

static bool run(struct machine *machine)
{
	while (machine->at < machine->end) {
		unsigned char opcode = (unsigned char)*machine->at++;
		uint64_t argument = 0;
		const char *bytes;

		if (opcode == STOP)
			return top(machine, 1) != NULL;
		if (!take_bytes(machine, argument_bytes[opcode], &bytes))
			return false;
		for (size_t i = argument_bytes[opcode]; i-- > 0;)
			argument = argument << 8 | (unsigned char)bytes[i];
		if (!step(machine, opcode, argument))
			return false;
	}
	return cut_short(machine);
}

bool fl_pickle_recognise(const char *bytes, size_t length)
{
	return length >= 2 && (unsigned char)bytes[0] == PROTO && bytes[1] >= 2;
}

bool fl_pickle_read(struct fl_arena *arena, const char *bytes, size_t length,
		    struct fl_pickle_value *root, struct fl_error *error)
{
	if (!fl_pickle_recognise(bytes, length))
		return fl_fail(error, "not a pickle of protocols 2 to 5");
	if (length > FL_PICKLE_MAX_BYTES)
		return fl_fail(error, "the pickle is larger than the limit of %d MiB",
			       FL_PICKLE_MAX_BYTES >> 20);

	struct machine machine = { .arena = arena, .at = bytes, .end = bytes + length };

	if (!enlarge(&machine, &machine.stack, 1024) || !run(&machine))
		return fl_fail(error, "the pickle cannot be read: %s (byte %td)", machine.fault,
			       machine.at - bytes);
	*root = machine.stack.values[machine.stack.count - 1];
	return true;
}

const struct fl_pickle_value *fl_pickle_get(const struct fl_pickle_value *dictionary,
					    const char *key)
{
	size_t length = strlen(key);

	if (!dictionary || dictionary->kind != FL_PICKLE_DICTIONARY)
		return NULL;
	/* Of two entries with one key, Python keeps the later. */
	for (uint32_t i = dictionary->items->count, searched = 0; i > 0 && searched < MAX_SEARCHED;
	     i -= 2, searched++) {
		const struct fl_pickle_value *entry = &dictionary->items->values[i - 2];

		if (entry->kind == FL_PICKLE_TEXT && entry->length == length &&
		    memcmp(entry->text, key, length) == 0)
			return entry + 1;
	}
	return NULL;
}
