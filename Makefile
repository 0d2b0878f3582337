# make            build into build/, which has the shape of an installed prefix
# make demo       install what is missing, build, and run the whole pipeline on synthetic data
# make test       the same set-up, then every test (TESTS=FILE... picks some)
# make test-versions      the tests on PostgreSQL 15, 16, 17 and 18 (VERSIONS=... picks some)
# make study      train and test the planner model; see flowloss-experiments(7)
# make lint, sanitize, fuzz, bench      see flowloss-internals(7)
# make install, uninstall, deb, dist    with PREFIX, DESTDIR and PG_CONFIG

VERSION := 0.1.0
SONAME := libflowloss.so.0

BUILD ?= build
# Builds for several servers can share these, since only the extension depends on the server.
OBJECT_DIR ?= $(BUILD)/obj
PREFIX ?= /usr/local
PG_CONFIG ?= pg_config
# Where a system server finds the module; empty to leave the server alone.
MODULEDIR ?= $(shell '$(PG_CONFIG)' --pkglibdir)
# Where it finds the extension's control file and SQL scripts.
EXTENSIONDIR ?= $(if $(MODULEDIR),$(shell '$(PG_CONFIG)' --sharedir)/extension)
CFLAGS ?= -O2 -g
CXXFLAGS ?= $(CFLAGS)
export PG_CONFIG

PACKAGES := jansson libpq openblas lapacke tomlplusplus zlib
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wcast-qual -Wformat=2 -Wundef -Wvla \
	-Wwrite-strings $(if $(WERROR),-Werror)
C_WARNINGS := $(WARNINGS) -Wstrict-prototypes -Wmissing-prototypes -Wold-style-definition
INCLUDES := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES) 2>/dev/null))
OWN_CPPFLAGS := -D_GNU_SOURCE -DFL_VERSION=\"$(VERSION)\" -Ilib -Icmd -Itests/unit $(INCLUDES)
OWN_CFLAGS := -pthread -fPIC -fvisibility=hidden -fopenmp-simd -fno-math-errno -ffp-contract=off
LIBRARIES := -Wl,--as-needed $(shell pkg-config --libs $(PACKAGES) 2>/dev/null) -lpg_query -lstdc++ -lm

objects = $(patsubst %,$(OBJECT_DIR)/%.o,$(basename $(1)))
LIBRARY_SOURCES := $(filter-out lib/extension/%,$(wildcard lib/*/*.c lib/*/*/*.c lib/*/*/*.cc cmd/cli/*.c))
ARCHIVE := $(OBJECT_DIR)/flowloss.a
PROGRAMS := $(patsubst cmd/%.c,$(BUILD)/bin/%,$(wildcard cmd/*.c))
SCRIPTS := $(patsubst scripts/%.sh,$(BUILD)/bin/%,$(wildcard scripts/ceb-*.sh scripts/flowloss-*.sh))
SHARE := $(patsubst lib/share/%,$(BUILD)/share/flowloss/%,$(shell find lib/share -type f))
PAGES := $(foreach page,$(wildcard man/*.[1-9]), \
	$(BUILD)/share/man/man$(subst .,,$(suffix $(page)))/$(notdir $(page)))
MODULE := $(BUILD)/lib/flowloss/flowloss.so
BUILT_FOR := $(BUILD)/lib/flowloss/built-for
EXTENSION := $(patsubst lib/%,$(BUILD)/share/flowloss/%, \
	$(wildcard lib/extension/flowloss.control lib/extension/flowloss--*.sql))
LIBRARY := $(BUILD)/lib/$(SONAME) $(BUILD)/lib/libflowloss.so $(BUILD)/include/flowloss.h \
	$(BUILD)/lib/pkgconfig/flowloss.pc
COMPLETIONS := $(patsubst %,$(BUILD)/share/bash-completion/completions/%,$(notdir $(PROGRAMS) $(SCRIPTS)))
INSTALLED := $(PROGRAMS) $(SCRIPTS) $(SHARE) $(PAGES) $(MODULE) $(BUILT_FOR) $(EXTENSION) $(LIBRARY) $(COMPLETIONS)
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/*.c))
BENCHMARKS := $(patsubst tests/bench/%.c,$(BUILD)/bench/%,$(wildcard tests/bench/*.c))
FUZZERS := $(patsubst tests/fuzz/%.c,$(BUILD)/fuzzers/%,$(wildcard tests/fuzz/*.c))

.PHONY: all always test-programs fuzzers dependencies demo test test-versions lint sanitize fuzz bench study flags clean \
	sanitize-address sanitize-thread sanitize-extension install uninstall deb dist
.DELETE_ON_ERROR:
.SECONDARY:
MAKEFLAGS += --no-print-directory
PARALLEL = $(if $(findstring -j,$(MAKEFLAGS)),,-j$(shell nproc))
QUIET = $(if $(V),,@echo '  $(1) $@';)

all: $(INSTALLED)
test-programs: all $(UNIT_TESTS) $(BENCHMARKS)
fuzzers: $(FUZZERS)

dependencies:
	@CC='$(CC)' CXX='$(CXX)' scripts/packages.sh check

$(OBJECT_DIR)/%.o: %.c | dependencies
	@mkdir -p $(@D)
	$(call QUIET,CC)$(CC) -std=c11 $(OWN_CPPFLAGS) $(CPPFLAGS) $(C_WARNINGS) $(OWN_CFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(OBJECT_DIR)/%.o: %.cc | dependencies
	@mkdir -p $(@D)
	$(call QUIET,CXX)$(CXX) -std=c++17 $(OWN_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) $(OWN_CFLAGS) $(CXXFLAGS) -MMD -MP -c -o $@ $<

$(ARCHIVE): $(call objects,$(LIBRARY_SOURCES))
	@rm -f $@
	$(call QUIET,AR)$(AR) qcs $@ $^

define link
@mkdir -p $(@D)
$(call QUIET,LD)$(CC) -pthread $(CFLAGS) $(LDFLAGS) $(1) -o $@ $^ $(LIBRARIES) $(LDLIBS)
endef

define copy
@mkdir -p $(@D)
@cp $< $@
endef

$(PROGRAMS): $(BUILD)/bin/%: $(OBJECT_DIR)/cmd/%.o $(ARCHIVE)
	$(link)
$(UNIT_TESTS): $(BUILD)/tests/%: $(OBJECT_DIR)/tests/unit/%.o $(ARCHIVE)
	$(link)
$(BENCHMARKS): $(BUILD)/bench/%: $(OBJECT_DIR)/tests/bench/%.o $(ARCHIVE)
	$(link)
$(FUZZERS): $(BUILD)/fuzzers/%: $(OBJECT_DIR)/tests/fuzz/%.o $(ARCHIVE)
	$(call link,-fsanitize=fuzzer)

$(SCRIPTS): $(BUILD)/bin/%: scripts/%.sh
	@mkdir -p $(@D)
	@sed 's/@VERSION@/$(VERSION)/g' $< > $@.new && chmod 755 $@.new && mv $@.new $@
$(SHARE): $(BUILD)/share/flowloss/%: lib/share/%
	$(copy)
$(EXTENSION): $(BUILD)/share/flowloss/%: lib/%
	$(copy)
$(COMPLETIONS): scripts/completion.bash
	$(copy)
.SECONDEXPANSION:
$(PAGES): man/$$(@F)
	$(copy)

# The major version and the pg_config of the server. When they change, the module's objects go.
$(BUILT_FOR): always | dependencies
	@server="$$('$(PG_CONFIG)' --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/') $$('$(PG_CONFIG)' --bindir)/pg_config"; \
	[ "$$server" = "$$(cat $@ 2>/dev/null)" ] || { rm -rf $(BUILD)/extension; mkdir -p $(@D); echo "$$server" >$@; }

# PGXS cannot take a path with a space, so it is given relative ones only. Our flags are added to
# the server's own, which are for gcc. Only sanitize-extension sanitizes the module.
MODULE_FLAGS = $(filter-out -fsanitize% -fno-sanitize%,$(CPPFLAGS) $(CFLAGS)) $(if $(WERROR),-Werror) \
	$(if $(findstring clang,$(shell $(CC) --version)),-Wno-unknown-warning-option -Wno-ignored-optimization-argument -Wno-ignored-attributes)
MODULE_SOURCES := $(shell find lib/extension lib/core -name '*.[ch]' -o -name Makefile -o -type d)
$(MODULE): $(MODULE_SOURCES) $(BUILT_FOR) | dependencies
	@mkdir -p $(BUILD)/extension $(@D)
	$(call QUIET,PGXS)MAKEFLAGS= $(MAKE) -s -C $(BUILD)/extension -f ../../lib/extension/Makefile \
		PG_CONFIG="$$(cut -d ' ' -f 2- $(BUILT_FOR))" CC='$(CC)' COPT='$(MODULE_FLAGS) $(MODULE_CHECKS)' LDFLAGS_SL='$(LDFLAGS)'
	@install -m 755 $(BUILD)/extension/flowloss.so $@

$(OBJECT_DIR)/public.a: $(call objects,$(wildcard lib/core/base/*.c))
	@rm -f $@ && $(AR) qcs $@ $^
$(BUILD)/lib/$(SONAME): $(call objects,$(wildcard lib/loss/*.c)) $(OBJECT_DIR)/public.a
	$(call link,-shared -Xlinker -soname=$(SONAME))
$(BUILD)/lib/libflowloss.so: $(BUILD)/lib/$(SONAME)
	@ln -sf $(SONAME) $@
$(BUILD)/include/flowloss.h: lib/loss/flowloss.h
	$(copy)
$(BUILD)/lib/pkgconfig/flowloss.pc: scripts/flowloss.pc.in
	@mkdir -p $(@D)
	@sed 's/@VERSION@/$(VERSION)/' $< > $@

demo:
	@scripts/packages.sh install build run
	@$(MAKE) $(PARALLEL) all
	@$(BUILD)/bin/ceb-demo $(BUILD)/demo

test:
	@scripts/packages.sh install build run test
	@$(MAKE) $(PARALLEL) test-programs
	@BUILD='$(BUILD)' scripts/test.sh $(TESTS)

VERSIONS ?= 15 16 17 18
test-versions:
	@failed=; for major in $(VERSIONS); do \
		echo "# PostgreSQL $$major"; \
		pg_config=$$(scripts/postgresql.sh $$major) && \
			$(MAKE) test BUILD='$(BUILD)'-$$major OBJECT_DIR='$(OBJECT_DIR)' PG_CONFIG="$$pg_config" || \
			failed="$$failed $$major"; \
	done; \
	[ -z "$$failed" ] || { echo "Failed on PostgreSQL$$failed" >&2; exit 1; }

bench:
	@scripts/packages.sh install build run test
	@$(MAKE) $(PARALLEL) test-programs
	@BUILD='$(BUILD)' scripts/bench.sh $(BENCHES)

FLOWLOSS_DATA ?= ../shared/data
study: all
	@mkdir -p $(BUILD)/study
	@eval "$$($(BUILD)/bin/ceb-db start $(BUILD)/study)" && trap '$(BUILD)/bin/ceb-db stop $(BUILD)/study' EXIT && \
		$(MAKE) -s -C $(BUILD)/study -f ../share/flowloss/experiments/planner.mk \
		DATA="$$(realpath -qe '$(FLOWLOSS_DATA)')"

lint:
	@scripts/packages.sh install build lint
	@scripts/lint.sh

# Each sanitizer has a build of its own. Only some tests run threads side by side.
SANITIZED = -O1 -g -fno-omit-frame-pointer -fno-sanitize-recover=all -Wno-pass-failed -DFL_SANITIZE
THREADED_TESTS := $(wildcard $(patsubst %,tests/%*.bats,filter flowloss ceb-gen ceb-label wanderjoin \
	ceb-train ceb-predict ceb-report ppc plangraph))
sanitize: sanitize-address sanitize-thread sanitize-extension
sanitize-address:
	@FLOWLOSS_SANITIZER=address $(MAKE) test BUILD=build-address CFLAGS='$(SANITIZED) -fsanitize=address,undefined'
sanitize-thread:
	@FLOWLOSS_SANITIZER=thread $(MAKE) test BUILD=build-thread CFLAGS='$(SANITIZED) -fsanitize=thread' \
		TESTS='$(or $(TESTS),$(THREADED_TESTS))'
sanitize-extension:
	@MAKE='$(MAKE)' scripts/sanitize-extension.sh $(TESTS)

FUZZ_SECONDS ?= 300
fuzz:
	@scripts/packages.sh install build fuzz
	@$(MAKE) $(PARALLEL) fuzzers BUILD=build-fuzz CC=clang CXX=clang++ \
		CFLAGS='$(SANITIZED) -fsanitize=address,undefined,fuzzer-no-link'
	@scripts/fuzz.sh build-fuzz $(FUZZ_SECONDS) $(FUZZ)

# Through the environment, so that the folders may hold any character.
install uninstall: export TARGET = $(DESTDIR)$(PREFIX)
install uninstall: export MODULE_TARGET = $(if $(MODULEDIR),$(DESTDIR)$(MODULEDIR))
install uninstall: export EXTENSION_TARGET = $(if $(EXTENSIONDIR),$(DESTDIR)$(EXTENSIONDIR))
install: all
install uninstall:
	@scripts/install.sh $@ $(BUILD) $(INSTALLED:$(BUILD)/%=%)

deb: all
	@MAKE='$(MAKE)' scripts/deb.sh $(BUILD) $(VERSION)

dist:
	@mkdir -p $(BUILD)
	git archive --prefix=flowloss-$(VERSION)/ -o $(BUILD)/flowloss-$(VERSION).tar.gz HEAD

# The preprocessor flags, for clang-tidy.
flags:
	@printf '%s\n' $(OWN_CPPFLAGS)

clean:
	rm -rf build build-*

-include $(wildcard $(OBJECT_DIR)/*/*.d $(OBJECT_DIR)/*/*/*.d $(OBJECT_DIR)/*/*/*/*.d)
