#!/usr/bin/env bash
# A private PostgreSQL server, and loaders for the databases that the workloads run on.
set -euo pipefail

readonly version=@VERSION@
readonly port=5432 superuser=postgres
# libpq's variables that would lead a client past the private server, or make it refuse the server.
readonly overriding_variables=(PGHOSTADDR PGSERVICE PGREQUIREPEER PGGSSENCMODE PGCHANNELBINDING
	PGREQUIREAUTH PGTARGETSESSIONATTRS)
prefix=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
readonly prefix
quiet=false

usage() {
	cat <<-'END'
		usage: ceb-db start DIR
		       ceb-db stop DIR

		Run a private PostgreSQL server in DIR.
		Connect to it with: eval "$(ceb-db start DIR)"

		  -q, --quiet     print no progress
		  -h, --help      print this help
		      --version   print the version
	END
}

warn() { printf 'ceb-db: %s\n' "$*" >&2; }
progress() { if [[ -t 2 ]] && ! $quiet; then warn "$@"; fi; }

die() {
	warn "$@"
	exit 2
}

# Quotes $1 for any POSIX shell.
shell_quote() { printf "'%s'" "${1//\'/\'\\\'\'}"; }

# Sets pg_config and bindir.
find_postgresql() {
	pg_config=${PG_CONFIG:-pg_config}
	bindir=$("$pg_config" --bindir 2>/dev/null) ||
		die "cannot run $pg_config: install PostgreSQL, or set PG_CONFIG"
}

# ---- The private server ----

# Runs a command as the server's user, clear of the caller's PostgreSQL settings and of every
# descriptor but 9: a server that inherited a pipe or a lock would hold it for as long as it ran.
as_server() (
	local path descriptor
	for path in /proc/self/fd/*; do
		descriptor=${path##*/}
		if ((descriptor > 2 && descriptor != 9)); then exec {descriptor}>&-; fi
	done
	cd /
	local command=(env -i "PATH=$PATH" LC_ALL=C TZ=UTC
		${LD_LIBRARY_PATH:+"LD_LIBRARY_PATH=$LD_LIBRARY_PATH"} "$@")
	((EUID == 0)) || exec "${command[@]}"
	exec setpriv --reuid "$owner" --regid "$(id -g "$owner")" --clear-groups "${command[@]}"
)

# Makes folder $1, or accepts the one that is there, provided that it is the server's alone.
claim_private_folder() {
	if mkdir -m 700 "$1" 2>/dev/null; then
		chown -h "$owner" "$1"
	elif [[ ! -e $1 ]]; then
		die "cannot create $1: check that its folder is writable"
	fi
	[[ -d $1 && ! -L $1 && $(stat -c %u "$1") == "$owner" ]] ||
		die "$1 is not a folder of the server's user: remove it, or choose another DIR"
	chmod 700 "$1"
}

# Locks the server of folder $1 against other runs of this program, and sets:
#   owner    the user id that the server runs as (PostgreSQL refuses to run as root)
#   home     the folder of its data, log and module
#   inside   the same folder, by a name that the server can use
#   sockets  the folder of its socket
open_server() {
	local folder
	folder=$(realpath -e -- "$1")
	[[ $folder != *$'\n'* ]] || die "the folder's name holds a line break: choose another DIR"
	home=$folder/server
	owner=$EUID
	if ((EUID == 0)); then
		owner=$(stat -c %u "$home" 2>/dev/null) || owner=0
		((owner != 0)) || owner=$(id -u postgres 2>/dev/null || id -u nobody)
	fi
	exec 8<"$folder"
	flock 8
	if [[ -e $home && ! -e $home/log && -n $(ls -A "$home" 2>/dev/null) ]]; then
		die "$home was not made by ceb-db: choose another DIR"
	fi
	claim_private_folder "$home"

	# A descriptor leads into the folder even when the way there is closed to the server's user,
	# as under /root, or holds a character that PostgreSQL's tools and settings would misread.
	exec 9<"$home"
	inside=$home
	if [[ $home == *[^[:alnum:]/._-]* ]] || ! as_server test -x "$home"; then
		inside=/proc/self/fd/9
	fi
	as_server touch "$inside/log"

	# A socket's path has at most 107 bytes, and libpq splits PGHOST at commas.
	sockets=$home
	if (($(printf %s "$home/.s.PGSQL.$port" | wc -c) > 107)) || [[ $home == *,* ]]; then
		sockets=/tmp/ceb-db-$(printf %s "$home" | sha256sum | cut -c 1-20)
	fi
}

# A pid file outlives a crash, and by now its number may belong to any other process.
server_is_running() {
	local pid
	read -r pid 2>/dev/null <"$home/data/postmaster.pid" || return 1
	as_server test "/proc/$pid/cwd" -ef "$inside/data"
}

die_with_log() {
	tail -n 5 "$home/log" >&2
	die "$1: see $home/log"
}

# The cluster takes its final name only once it is whole.
create_cluster() {
	progress "creating a cluster in $home"
	as_server rm -rf "$inside/data.new"
	as_server "$bindir/initdb" --pgdata "$inside/data.new" --username "$superuser" --no-sync \
		--auth-local trust --auth-host reject --encoding UTF8 --locale C >>"$home/log" 2>&1 ||
		die_with_log "initdb failed"
	as_server tee -a "$inside/data.new/postgresql.conf" >/dev/null <<-'END'
		max_connections = 300
		shared_buffers = 256MB
		maintenance_work_mem = 256MB
		wal_level = minimal
		max_wal_senders = 0
		jit = off
		client_connection_check_interval = 1s
	END
	as_server mv "$inside/data.new" "$inside/data"
}

# Copies the module to where the server can read it. Renaming spares sessions that use the old one.
install_module() {
	local module=$prefix/lib/flowloss/flowloss.so
	if [[ -r $module ]]; then
		as_server mkdir -p "$inside/lib"
		as_server tee "$inside/lib/flowloss.new" <"$module" >/dev/null
		as_server mv "$inside/lib/flowloss.new" "$inside/lib/flowloss.so"
	elif [[ ! -e $("$pg_config" --pkglibdir)/flowloss.so ]]; then
		warn "warning: $module is missing, so ppc will not work: run make, then start again"
	fi
}

launch_server() {
	local listen=$inside
	if [[ $sockets != "$home" ]]; then
		claim_private_folder "$sockets"
		listen=$sockets
	fi
	as_server rm -f "$inside/data/postmaster.pid" "$listen/.s.PGSQL.$port.lock"
	local options="-p $port -c listen_addresses= -c unix_socket_directories=$listen"
	options+=" -c unix_socket_permissions=0700 -c dynamic_library_path=$inside/lib:\\\$libdir"
	as_server "$bindir/pg_ctl" start --silent --wait --timeout 300 --pgdata "$inside/data" \
		--log "$inside/log" --options "$options" </dev/null >/dev/null 2>&1 ||
		die_with_log "the server did not start"
}

halt_server() {
	if server_is_running; then
		as_server "$bindir/pg_ctl" stop --silent --wait --timeout 300 --mode fast \
			--pgdata "$inside/data" || die_with_log "the server did not stop"
	fi
	if [[ $sockets != "$home" && ! -L $sockets ]]; then
		as_server rm -f "$sockets/.s.PGSQL.$port" "$sockets/.s.PGSQL.$port.lock"
		rmdir "$sockets" 2>/dev/null || true
	fi
}

# Stops a server whose start failed or was interrupted. It may not have written its pid file yet.
abandon_start() {
	trap '' INT TERM HUP
	server_is_running || sleep 0.5
	halt_server
}

print_exports() {
	printf 'unset %s;\n' "${overriding_variables[*]}"
	printf 'export PGHOST=%s;\n' "$(shell_quote "$sockets")"
	printf 'export %s;\n' "PGPORT=$port" "PGUSER=$superuser" PGDATABASE=postgres
	if ! command -v psql >/dev/null; then
		printf 'export PATH=%s;\n' "$(shell_quote "$PATH:$bindir")"
	fi
}

start_server() {
	(($# == 1)) || die "start takes one folder: ceb-db start DIR"
	[[ -x $bindir/initdb ]] ||
		die "$bindir/initdb is missing: install the PostgreSQL server, or set PG_CONFIG"
	mkdir -p -- "$1" 2>/dev/null || die "cannot create the folder $1"
	open_server "$1"
	install_module
	if ! server_is_running; then
		trap abandon_start EXIT
		trap 'exit 2' PIPE
		[[ -d $home/data ]] || create_cluster
		launch_server
	fi
	print_exports || die "cannot write the exports"
	trap - EXIT
}

stop_server() {
	(($# == 1)) || die "stop takes one folder: ceb-db stop DIR"
	[[ -d $1/server ]] || die "$1 holds no server: name the folder that was given to ceb-db start"
	open_server "$1"
	halt_server
}

# ---- The command line ----

main() {
	local operands=()
	while (($#)); do
		case $1 in
		-h | --help) usage && exit ;;
		--version) echo "ceb-db (flowloss) $version" && exit ;;
		-q | --quiet) quiet=true ;;
		--) operands+=("${@:2}") && break ;;
		-?*) die "unknown option $1: try ceb-db --help" ;;
		*) operands+=("$1") ;;
		esac
		shift
	done
	set -- "${operands[@]}"
	(($#)) || die "name a command: start, stop or load; try ceb-db --help"
	find_postgresql
	case $1 in
	start) start_server "${@:2}" ;;
	stop) stop_server "${@:2}" ;;
	*) die "unknown command \"$1\": use start, stop or load" ;;
	esac
}

main "$@"
