#!/usr/bin/env bats
load helpers

@test "the extension builds alone with PGXS, and passes its regression tests" {
	mkdir -p lib
	cp -r "$ROOT"/lib/{core,extension} lib
	make -s -C lib/extension clean
	make -s -C lib/extension install DESTDIR="$PWD/root" COPT=-O0 -j2
	assert [ -s "root$("$PG_CONFIG" --pkglibdir)/flowloss.so" ]
	assert [ -s "root$("$PG_CONFIG" --sharedir)/extension/flowloss.control" ]
	make -s -C lib/extension installcheck || fail "$(cat lib/extension/regression.diffs)"
	assert_json ".[0].provides.flowloss.file == \"$(cd lib/extension && echo flowloss--*.sql)\"" lib/extension/META.json
}
