# The server module, built with PGXS from any folder:
#	make -f path/to/lib/extension/Makefile PG_CONFIG=pg_config

source := $(dir $(firstword $(MAKEFILE_LIST)))

MODULE_big = flowloss
OBJS = $(patsubst %.c,%.o,$(notdir $(wildcard $(source)*.c)))
PGFILEDESC = "flowloss - inject row counts and pin plans"
PG_CPPFLAGS = -I$(source)..
PG_CFLAGS = -std=gnu11 -Wno-declaration-after-statement

# Bitcode serves only to inline SQL-callable functions, and the module has none.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell "$(PG_CONFIG)" --pgxs)
include $(PGXS)

$(OBJS): $(wildcard $(source)*.h)
