#!/usr/bin/env bash
# postgresql.sh MAJOR: prints the path of pg_config for that major version of PostgreSQL. It takes
# Debian's server if that is installed. Otherwise it fetches conda-forge's with micromamba, once,
# into $FLOWLOSS_SERVERS/pgMAJOR.
set -euo pipefail
umask 022

die() {
	printf 'postgresql.sh: %s\n' "$*" >&2
	exit 2
}

# Whether the installation with programs in $1 has the right version, the server and its headers.
is_complete() {
	[[ -x $1/initdb && $("$1/pg_config" --version 2>/dev/null) =~ ^PostgreSQL\ ${major}[^0-9] &&
		-f $("$1/pg_config" --includedir-server)/postgres.h ]]
}

[[ $# == 1 && $1 =~ ^[1-9][0-9]$ ]] || die "give one major version, such as 18"
major=$1

# Root's servers run as another user, who cannot enter root's home.
cache=/var/cache
((EUID == 0)) || cache=${XDG_CACHE_HOME:-$HOME/.cache}
prefix=$(realpath -m -- "${FLOWLOSS_SERVERS:-$cache/flowloss}/pg$major")

for programs in "$prefix/bin" "/usr/lib/postgresql/$major/bin"; do
	if is_complete "$programs"; then
		echo "$programs/pg_config"
		exit
	fi
done

command -v micromamba >/dev/null ||
	die "PostgreSQL $major is not installed, and micromamba, which would fetch it from conda-forge," \
		"is not on PATH. Install micromamba, or the packages postgresql-$major and" \
		"postgresql-server-dev-$major, or link $prefix to an installation of your own."
echo "Fetching PostgreSQL $major from conda-forge into $prefix" >&2
micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge \
	"postgresql=$major" >&2 || die "micromamba could not install PostgreSQL $major"
is_complete "$prefix/bin" || die "$prefix lacks the server or its headers: remove it, and try again"
echo "$prefix/bin/pg_config"
