# Sourced from the top folder by the test and benchmark runners: puts the build on PATH and starts
# a private server with a small demo database, both gone when the shell exits.
# shellcheck shell=bash

FLOWLOSS_BUILD=$PWD/${BUILD:-build}
FLOWLOSS_DATA=$(realpath -m "${FLOWLOSS_DATA:-../shared/data}")
FLOWLOSS_CACHE=$(mktemp -d)
PATH=$FLOWLOSS_BUILD/bin:$PATH
export FLOWLOSS_BUILD FLOWLOSS_DATA FLOWLOSS_CACHE PATH
unset MAKEFLAGS MAKELEVEL MFLAGS BUILD

chmod 711 "$FLOWLOSS_CACHE" # The server's user is not root.
trap 'ceb-db stop "$FLOWLOSS_CACHE/server" >/dev/null; rm -rf "$FLOWLOSS_CACHE"' EXIT
trap 'exit 130' INT TERM

# The clients must be the server's own: an older pg_dump refuses a newer server.
read -r _ pg_config <"$FLOWLOSS_BUILD/lib/flowloss/built-for"
export PG_CONFIG=${PG_CONFIG:-$pg_config}
mkdir "$FLOWLOSS_CACHE/clients"
ln -s "$("$PG_CONFIG" --bindir)"/{psql,createdb,dropdb,createuser,pg_dump,pg_dumpall,pg_restore,pgbench,vacuumdb} \
	"$FLOWLOSS_CACHE/clients"
PATH=$FLOWLOSS_CACHE/clients:$PATH

exports=$(ceb-db start "$FLOWLOSS_CACHE/server")
eval "$exports"
# A vacuum in the middle of a test would change the planner's estimates.
psql -qX -o /dev/null -c 'ALTER SYSTEM SET autovacuum = off' -c 'ALTER SYSTEM SET fsync = off' \
	-c 'SELECT pg_reload_conf()'
createdb demo
export PGDATABASE=demo
ceb-db load demo --scale 0.1
