# ceb-db start and stop: a private PostgreSQL server that needs no root and opens no TCP port.
# shellcheck shell=bash disable=SC2154 # ceb-db.sh sets the options and finds PostgreSQL.

declare -gr port=5432 superuser=postgres
# libpq's variables that would lead a client past the private server, or make it refuse the server.
declare -gra overriding_variables=(PGHOSTADDR PGSERVICE PGREQUIREPEER PGGSSENCMODE PGCHANNELBINDING
	PGREQUIREAUTH PGTARGETSESSIONATTRS)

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

# Prints the name of the folder under /tmp that belongs to the server whose home is $1.
annex_of() { printf '/tmp/ceb-db-%s' "$(printf %s "$1" | sha256sum | cut -c 1-20)"; }

# Locks the server of folder $1 against other runs of this program, and sets:
#   owner    the user id that the server runs as (PostgreSQL refuses to run as root)
#   home     the folder of its data, log and module
#   inside   the same folder, by a name that the server can use
#   sockets  the folder of its socket
#   public   a folder that the server's user reaches by a plain name: home, or else one in /tmp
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
		sockets=$(annex_of "$home")
	fi
	public=$home
	[[ $inside == "$home" && $sockets == "$home" ]] || public=$(annex_of "$home")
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

# Sets primary_socket to the socket folder of the server in folder $1, and takes over its settings:
# a standby's limits must be as high as its primary's.
find_primary() {
	local primary_home inherited
	primary_home=$(realpath -m -- "$1")/server
	[[ -e $primary_home/data/postmaster.pid ]] || die "no server runs in $1: start the primary first"
	primary_socket=$(annex_of "$primary_home")
	[[ -d $primary_socket ]] || primary_socket=$primary_home
	mapfile -t inherited <"$primary_home/settings"
	settings=("${inherited[@]}" "${settings[@]}")
}

create_standby() {
	progress "copying the primary to $home"
	as_server rm -rf "$inside/data.new"
	as_server "$bindir/pg_basebackup" --pgdata "$inside/data.new" --host "$primary_socket" \
		--port "$port" --username "$superuser" --write-recovery-conf --checkpoint fast --no-sync \
		>>"$home/log" 2>&1 ||
		die_with_log "cannot copy the primary, which needs --set wal_level=replica --set max_wal_senders=4"
	as_server mv "$inside/data.new" "$inside/data"
}

print_settings() { ((${#settings[@]} == 0)) || printf '%s\n' "${settings[@]}"; }

launch_server() {
	local listen=$public setting
	[[ $sockets == "$public" ]] || listen+=,$inside
	claim_private_folder "$public"
	mirror_installation
	install_extension
	print_settings | as_server tee "$inside/settings" >/dev/null
	as_server rm -f "$inside/data/postmaster.pid" {"$public","$inside"}"/.s.PGSQL.$port.lock"
	local options="-p $port -c listen_addresses= -c unix_socket_directories=$listen"
	options+=" -c unix_socket_permissions=0700 -c dynamic_library_path=$inside/lib:\\\$libdir"
	for setting in "${settings[@]}"; do options+=" -c $(shell_quote "$setting")"; done
	local environment
	read -ra environment <<<"${CEB_DB_ENVIRONMENT:-}"
	as_server env "${environment[@]}" "$bindir/pg_ctl" start --silent --wait --timeout 300 --pgdata "$inside/data" -p "$postgres" \
		--log "$inside/log" --options "$options" </dev/null >/dev/null 2>&1 ||
		die_with_log "the server did not start"
}

halt_server() {
	if server_is_running; then
		as_server "$bindir/pg_ctl" stop --silent --wait --timeout 300 --mode fast \
			--pgdata "$inside/data" || die_with_log "the server did not stop"
	fi
	if [[ $public != "$home" && ! -L $public && $(stat -c %u "$public" 2>/dev/null) == "$owner" ]]; then
		as_server rm -rf "$public/mirror" "$public/.s.PGSQL.$port" "$public/.s.PGSQL.$port.lock"
		rmdir "$public" 2>/dev/null || true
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
	[[ -z $primary ]] || find_primary "$primary"
	mkdir -p -- "$1" 2>/dev/null || die "cannot create the folder $1"
	open_server "$1"
	[[ -z $primary || ! -d $home/data || -e $home/data/standby.signal ]] ||
		die "$1 holds a server that is not a standby: choose a new folder"
	[[ ! -d $home/data || $(<"$home/data/PG_VERSION") == "$major" ]] ||
		die "$1 holds a cluster of PostgreSQL $(<"$home/data/PG_VERSION"), not $major: set PG_CONFIG," \
			"or choose a new folder"
	install_module
	if server_is_running; then
		((${#settings[@]} == 0)) || print_settings | cmp -s - "$home/settings" ||
			die "the server in $1 runs with other settings: stop it first"
		install_extension
	else
		trap abandon_start EXIT
		trap 'exit 2' PIPE
		if [[ ! -d $home/data ]]; then
			if [[ -n $primary ]]; then create_standby; else create_cluster; fi
		fi
		launch_server
	fi
	printf '%s\n' "$(print_exports)" 2>/dev/null || die "cannot write the exports"
	trap - EXIT
}

stop_server() {
	(($# == 1)) || die "stop takes one folder: ceb-db stop DIR"
	[[ -d $1/server ]] || die "$1 holds no server: name the folder that was given to ceb-db start"
	open_server "$1"
	halt_server
}
