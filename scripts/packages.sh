#!/usr/bin/env bash
# packages.sh check              name what the build lacks, installing nothing
# packages.sh install GROUP...   install the missing Debian packages of build, run, test or lint
set -euo pipefail

pg_config=${PG_CONFIG:-pg_config}

# The server that pg_config belongs to, or else the distribution's own.
postgres_version() {
	local version
	version=$("$pg_config" --version 2>/dev/null | sed -E 's/^PostgreSQL ([0-9]+).*/\1/') || true
	[[ -n $version ]] ||
		version=$(apt-cache depends postgresql | sed -nE 's/.*Depends: postgresql-([0-9]+)$/\1/p')
	echo "$version"
}

has_header() {
	echo "#include <$1>" | ${CC:-cc} -E - >/dev/null 2>&1
}

# Asks the tools, not the package manager, so that it works on any system.
missing_for_build() {
	local pair
	command -v "${CC:-cc}" >/dev/null || ${CC:-cc} --version >/dev/null 2>&1 || echo gcc
	command -v "${CXX:-g++}" >/dev/null || ${CXX:-g++} --version >/dev/null 2>&1 || echo g++
	command -v pkg-config >/dev/null || echo pkg-config
	for pair in jansson:libjansson-dev libpq:libpq-dev openblas:libopenblas-dev \
		lapacke:liblapacke-dev tomlplusplus:libtomlplusplus-dev zlib:zlib1g-dev; do
		pkg-config --exists "${pair%:*}" 2>/dev/null || echo "${pair#*:}"
	done
	has_header pg_query.h || echo libpg-query-dev
	has_header protobuf-c/protobuf-c.h || echo libprotobuf-c-dev
	[[ -f $("$pg_config" --includedir-server 2>/dev/null)/postgres.h ]] ||
		echo "postgresql-server-dev-$(postgres_version 2>/dev/null)"
}

# Arguments are COMMAND or COMMAND:PACKAGE.
missing_commands() {
	local pair
	for pair; do
		command -v "${pair%:*}" >/dev/null || echo "${pair#*:}"
	done
}

missing_for() {
	case $1 in
	build) missing_for_build ;;
	run)
		[[ -x $("$pg_config" --bindir 2>/dev/null)/initdb ]] ||
			echo "postgresql-$(postgres_version 2>/dev/null)"
		missing_commands jq dot:graphviz gnuplot:gnuplot-nox
		;;
	test)
		missing_commands bats mandoc parallel zstd git ps:procps dpkg-shlibdeps:dpkg-dev
		missing_commands sqlsmith valgrind chromium javac:default-jdk-headless
		PATH=$PATH:/usr/sbin missing_commands pgbouncer
		/usr/bin/python3 -c 'import psycopg' 2>/dev/null || echo python3-psycopg
		[[ -e /usr/share/java/postgresql.jar ]] || echo libpostgresql-jdbc-java
		[[ -e $("$pg_config" --pkglibdir 2>/dev/null)/pg_stat_statements.so ]] || echo postgresql-contrib
		[[ -x /usr/bin/time ]] || echo time
		[[ -d /usr/lib/bats/bats-assert || -n ${BATS_LIB_PATH:-} ]] || echo bats-assert
		[[ -d /usr/lib/bats/bats-support || -n ${BATS_LIB_PATH:-} ]] || echo bats-support
		;;
	lint) missing_commands clang clang-format clang-tidy shellcheck mandoc git ;;
	fuzz)
		missing_commands clang
		compgen -G "$(clang -print-resource-dir 2>/dev/null)/lib/*/libclang_rt.fuzzer*" \
			>/dev/null || echo libclang-rt-dev
		;;
	esac
}

list_missing() {
	local group
	mapfile -t missing < <(for group; do missing_for "$group"; done | sort -u)
}

case ${1:-} in
check)
	list_missing build
	((${#missing[@]})) || exit 0
	echo "The build needs these Debian packages, or your system's like: ${missing[*]}" >&2
	echo "Install them, or run \"make demo\" or \"make test\", which do." >&2
	exit 1
	;;
install)
	shift
	list_missing "$@"
	((${#missing[@]})) || exit 0
	as_root=()
	((EUID == 0)) || as_root=(sudo)
	if ! command -v apt-get >/dev/null || ! command -v "${as_root[0]:-true}" >/dev/null; then
		echo "Please have these Debian packages, or their like, installed: ${missing[*]}" >&2
		exit 1
	fi
	"${as_root[@]}" apt-get update -qq
	list_missing "$@" # The server's version may be known only now.
	echo "Installing: ${missing[*]}" >&2
	"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
		apt-get install -y -qq --no-install-recommends "${missing[@]}"
	;;
*)
	echo "usage: packages.sh check | install GROUP..." >&2
	exit 2
	;;
esac
