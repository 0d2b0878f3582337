#!/usr/bin/env bats
load helpers

setup() {
	no_sanitizer
	cd "$BATS_TEST_TMPDIR" || return
}

make_here() {
	make -s -C "$ROOT" BUILD="${BUILD#"$ROOT"/}" "$@"
}

@test "install puts every part under DESTDIR and PREFIX, and uninstall takes them all away" {
	make_here install DESTDIR="$PWD/a stage" PREFIX=/opt/x
	for file in bin/{ppc,ceb-db} include/flowloss.h lib/{libflowloss.so,pkgconfig/flowloss.pc,flowloss/flowloss.so} \
		share/man/man{1/ppc.1,3/flowloss.3,5/flowloss-record.5,7/flowloss.7} share/bash-completion/completions/ppc \
		share/flowloss/{templates/demo/q1.toml,experiments/Makefile}; do
		assert [ -s "a stage/opt/x/$file" ]
	done
	assert [ -s "a stage$("${PG_CONFIG:-pg_config}" --pkglibdir)/flowloss.so" ]
	make_here uninstall DESTDIR="$PWD/a stage" PREFIX=/opt/x
	assert_equal "$(find "a stage" ! -type d)" ""
}

@test "an installation that has been moved runs the demo, and names no path of the build" {
	make_here install PREFIX="$PWD/first" MODULEDIR=
	mv first "second place"
	run -1 grep -rlIF "$ROOT" "second place"
	PATH=${PATH#"$BUILD/bin:"} run -0 "second place/bin/ceb-demo" -q --scale 0.05 --queries 5 demo 3>&-
	assert_output --partial flowloss-model
}

@test "the Debian package holds the extension and the licence, and depends on what it links and runs" {
	make_here deb
	local package=("$BUILD"/flowloss_*.deb)
	run -0 dpkg-deb --field "${package[-1]}" Depends
	for needed in libc6 libjansson libpq5 libopenblas libpg-query postgresql-; do
		assert_output --partial "$needed"
	done
	dpkg-deb --extract "${package[-1]}" root
	cmp "$ROOT/LICENSE" root/usr/share/doc/flowloss/copyright
	assert [ -s "root$("$PG_CONFIG" --pkglibdir)/flowloss.so" ]
	for file in "$ROOT"/lib/extension/flowloss{.control,--*.sql}; do
		cmp "$file" "root$("$PG_CONFIG" --sharedir)/extension/${file##*/}"
	done
	run -0 root/usr/bin/plangraph <<<'SELECT 1 FROM a, b WHERE a.x = b.x'
	assert_json '.[0].subplans == ["a", "b", "a b"]'
}

@test "the source archive holds the sources and no build" {
	git -C "$ROOT" ls-files --error-unmatch Makefile >/dev/null 2>&1 || skip "not a git checkout"
	make_here dist
	run -0 tar -tzf "$BUILD"/flowloss-*.tar.gz
	assert_line --regexp '^flowloss-[0-9.]+/cmd/ppc.c$'
	refute_line --partial /build/
}

@test "plain make names a missing package, and builds nothing" {
	PKG_CONFIG_LIBDIR=$PWD PKG_CONFIG_PATH='' run -2 make -s -C "$ROOT" BUILD=build-missing
	assert_output --regexp 'The build needs .*libjansson-dev'
	assert [ ! -e "$ROOT/build-missing/obj" ]
}

@test "a server version is found where it is installed, and otherwise micromamba is asked for by name" {
	local major
	major=$(psql -XAtc "SELECT current_setting('server_version_num')::int / 10000")
	mkdir -p "servers/pg$major" tools
	ln -s "$("$PG_CONFIG" --bindir)" "servers/pg$major/bin"
	ln -s "$(command -v bash)" "$(command -v realpath)" tools
	FLOWLOSS_SERVERS=servers PATH=$PWD/tools run -0 "$ROOT/scripts/postgresql.sh" "$major"
	assert_output "$(realpath servers)/pg$major/bin/pg_config"
	FLOWLOSS_SERVERS=servers PATH=$PWD/tools run -2 "$ROOT/scripts/postgresql.sh" 99
	assert_output --regexp 'PostgreSQL 99 is not installed.*Install micromamba'
	run -2 "$ROOT/scripts/postgresql.sh" latest
}
