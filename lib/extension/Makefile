# The extension, built with PGXS. It needs only the server's headers and a C compiler:
#	make -C lib/extension install installcheck PG_CONFIG=pg_config
# It can also be built in another folder, with make -f path/to/this/Makefile.

source := $(patsubst %/,%,$(dir $(firstword $(MAKEFILE_LIST))))
core := $(source)/../core
sources := $(wildcard $(source)/*.c $(source)/*/*.c $(core)/synopsis/*.c $(core)/infer/*.c) \
	$(core)/base/error.c $(core)/base/random.c
# All objects go in one folder, named after their source's: hooks/joins.c makes hooks-joins.o.
object_of = $(subst /,-,$(patsubst $(source)/%.c,%,$(patsubst $(core)/%,$(source)/core/%,$(1)))).o

MODULE_big = flowloss
OBJS = $(foreach file,$(sources),$(call object_of,$(file)))
PGFILEDESC = "flowloss - better join estimates for a stock planner"
EXTENSION = flowloss
DATA = $(notdir $(wildcard $(source)/flowloss--*.sql))
REGRESS = $(basename $(notdir $(wildcard $(source)/sql/*.sql)))
PG_CPPFLAGS = -I$(source)/.. -idirafter $(source)/fallback
PG_CFLAGS = -std=gnu11 -Wno-declaration-after-statement -fopenmp-simd -fno-math-errno

# Bitcode serves only to inline functions that a query calls for each row, and we have none.
override with_llvm = no

VPATH = $(source)
PG_CONFIG ?= pg_config
PGXS := $(shell "$(PG_CONFIG)" --pgxs)
include $(PGXS)

# The compiler that built the server may not be installed here, and may know newer warnings.
ifeq ($(shell command -v $(firstword $(CC))),)
CC = cc
endif
override CFLAGS := $(filter-out -Wmissing-variable-declarations,$(CFLAGS))

# The server's own code needs -fno-strict-aliasing, which keeps our loops from being vectorised.
core-%.o: override CFLAGS += -fstrict-aliasing

define compile
$(call object_of,$(1)): $(1) $(wildcard $(source)/*.h $(source)/*/*.h $(core)/*/*.h)
	$$(CC) $$(CFLAGS) $$(CPPFLAGS) -c -o $$@ $$<
endef
$(foreach file,$(sources),$(eval $(call compile,$(file))))
