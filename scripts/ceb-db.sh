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
quiet=false scale='' seed='' conninfo='' primary='' settings=()

usage() {
	cat <<-'END'
		usage: ceb-db start DIR [--set NAME=VALUE]... [--standby-of DIR]
		       ceb-db stop DIR
		       ceb-db load demo [--scale X] [--seed S]
		       ceb-db load imdb|stats FOLDER

		Run a private PostgreSQL server in DIR, or load tables into libpq's current database:
		the synthetic demo database, or IMDb or STATS from a folder of CSV files.
		To connect to the private server: eval "$(ceb-db start DIR)"

		      --set NAME=VALUE    a server setting, until the server stops; may be repeated
		      --standby-of DIR    make the server a hot standby of the one that runs in DIR
		      --scale X           size of the demo database, from 0.01 to 1000 (default 1)
		      --seed S            seed of the demo database (default 1)
		  -d, --dbname CONNINFO   the database to load into
		  -q, --quiet             print no progress
		  -h, --help              print this help
		      --version           print the version
	END
}

warn() { printf 'ceb-db: %s\n' "$*" >&2; }
progress() { if [[ -t 2 ]] && ! $quiet; then warn "$@"; fi; }

die() {
	warn "$@"
	exit 2
}

# Ends the program by signal $1, once a psql in the background has cancelled its statement.
# psql is told more than once because it does not listen until it has connected.
end_by_signal() {
	local pid
	for pid in $(jobs -rp); do
		while kill -INT "$pid" 2>/dev/null; do sleep 0.1 || true; done
	done
	trap - "$1"
	kill -"$1" $$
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

# Before version 18, CREATE EXTENSION looks only in the installation's share folder. The server
# finds that folder from its own name, argv[0], so it is started under a name in a private mirror:
#
#   mirror/usr/lib/postgresql/15/bin/postgres   a script that runs the real one under this name
#   mirror/usr/lib/postgresql/15/lib            a link to the real folder
#   mirror/usr/share/postgresql/15/             links to the real files, and our own in extension/
#
# Sets postgres to the program that starts the server.
mirror_installation() {
	local mirror=$public/mirror libraries share
	libraries=$("$pg_config" --pkglibdir) share=$("$pg_config" --sharedir)
	postgres=$mirror$bindir/postgres
	as_server rm -rf "$mirror"
	as_server mkdir -p "$mirror$bindir" "$mirror${libraries%/*}" "$mirror$share/extension"
	as_server ln -s "$libraries" "$mirror$libraries"
	as_server find "$share/" -mindepth 1 -maxdepth 1 ! -name extension \
		-exec ln -s -t "$mirror$share" {} +
	as_server find "$share/extension/" -mindepth 1 -maxdepth 1 \
		-exec ln -s -t "$mirror$share/extension" {} +
	as_server tee "$postgres" >/dev/null <<-END
		#!$BASH
		exec -a "\$0" $(shell_quote "$bindir/postgres") "\$@"
	END
	as_server chmod 700 "$postgres"
	if ! as_server test -x "$postgres"; then
		warn "warning: programs cannot run from $public, so CREATE EXTENSION needs make install"
		postgres=$bindir/postgres
	fi
}

# Copies file $1 to $2, as the server's user. Renaming spares sessions that have the old one open.
copy_for_server() {
	as_server tee "$2.new" <"$1" >/dev/null
	as_server mv "$2.new" "$2"
}

install_extension() {
	local file folder
	folder=$public/mirror$("$pg_config" --sharedir)/extension
	[[ -d $folder ]] || return 0
	for file in "$prefix"/share/flowloss/extension/*; do
		[[ ! -r $file ]] || copy_for_server "$file" "$folder/${file##*/}"
	done
}

# Copies the module to where the server can read it.
install_module() {
	local module=$prefix/lib/flowloss/flowloss.so
	if [[ -r $module ]]; then
		as_server mkdir -p "$inside/lib"
		copy_for_server "$module" "$inside/lib/flowloss.so"
	elif [[ ! -e $("$pg_config" --pkglibdir)/flowloss.so ]]; then
		warn "warning: $module is missing, so ppc will not work: run make, then start again"
	fi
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
	as_server "$bindir/pg_ctl" start --silent --wait --timeout 300 --pgdata "$inside/data" -p "$postgres" \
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

# ---- Loading ----

# Sets psql to the command that runs SQL in the target database, having checked that it connects.
connect() {
	psql=("$bindir/psql" --no-psqlrc --quiet --no-align --tuples-only --set ON_ERROR_STOP=1
		${conninfo:+"--dbname=$conninfo"})
	export PGCLIENTENCODING=UTF8
	local message
	message=$("${psql[@]}" --command '' 2>&1) && return
	message=${message#psql: error: }
	# libpq quotes the pieces of a connection string that it cannot read, and one may be a password.
	[[ ! "$conninfo ${PGDATABASE-} ${PGHOST-}" =~ password|@ ]] ||
		message="check the argument of -d, PGDATABASE and PGHOST"
	die "cannot connect: ${message%%$'\n'*}; for a private server, run:" \
		"eval \"\$(ceb-db start DIR)\""
}

refuse_existing_tables() {
	local existing
	existing=$("${psql[@]}" --set "tables=${tables[*]}" <<-'END'
		SELECT format('database "%s" already has a table "%s"', current_database(), min(relname))
		FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
		WHERE nspname = current_schema() AND relname = ANY (string_to_array(:'tables', ' '))
		HAVING count(*) > 0
	END
	) || die "cannot read the database's catalog"
	[[ -z $existing ]] || die "$existing: load into a new database (createdb NAME, then -d NAME)"
}

# Prints the psql command that copies table $1 from the CSV file $2 of the current folder.
copy_command() {
	local table=$1 file=$2 reader="gzip -dcf $2" first columns='' options='FORMAT csv'
	case $(gzip -dcf "$file" 2>/dev/null | od -An -tx1 -N3) in
	' ff fe'* | ' fe ff'*) reader+=' | iconv -f UTF-16 -t UTF-8' ;;
	' ef bb bf') reader+=' | tail -c +4' ;;
	esac
	if [[ $schema == imdb ]]; then
		options+=", ESCAPE '\\'"
	else
		reader+=' | sed /^[[:space:]]\\*$/d' # No field of STATS spans lines.
	fi
	first=$(bash -c "$reader" 2>/dev/null | head -n 1 | tr -d '\0\r" ') || true
	[[ -n $first ]] || die "$folder/$file: the file is empty or cannot be read"
	local delimiter=,
	if [[ $first =~ ^[[:alnum:]_-]*([;$'\t']) ]]; then delimiter=${BASH_REMATCH[1]}; fi
	if [[ $first == [[:alpha:]]* ]]; then
		columns=${first//$delimiter/,}
		[[ $columns =~ ^[[:alnum:]_]+(,[[:alnum:]_]+)+$ ]] ||
			die "$folder/$file:1: expected the names of the columns of $table, or its first row"
		columns="($columns)"
		options+=', HEADER'
	fi
	printf '%s\n' "\\copy $table $columns FROM PROGRAM 'bash -o pipefail -c \"$reader\"' ($options, DELIMITER '$delimiter')"
}

# Adds to steps the commands that fill every table from the CSV files of folder $1.
plan_copies() {
	folder=$1
	cd -- "$folder" 2>/dev/null || die "$folder: no such folder"
	local table file found command missing=()
	for table in "${tables[@]}"; do
		found=''
		for file in *; do
			[[ ${file,,} == "$table.csv" || ${file,,} == "$table.csv.gz" ]] || continue
			[[ -z $found ]] || die "$folder: both $found and $file hold $table: remove one"
			found=$file
		done
		if [[ -n $found ]]; then
			command=$(copy_command "$table" "$found") || exit
			steps+=(--command "$command")
		else
			missing+=("$table.csv")
		fi
	done
	((${#missing[@]})) || return 0
	if [[ $schema == imdb ]] || ((${#missing[@]} == ${#tables[@]})); then
		die "$folder lacks ${missing[*]}: name the folder that holds the unpacked CSV files"
	fi
	warn "warning: $folder lacks ${missing[*]}: those tables stay empty"
}

plan_demo() {
	: "${scale:=1}" "${seed:=1}"
	if [[ ! $scale =~ ^[0-9]*\.?[0-9]+$ ]] ||
		! LC_ALL=C awk -v x="$scale" 'BEGIN { exit !(x >= 0.01 && x <= 1000) }'; then
		die "--scale takes a number from 0.01 to 1000, not \"$scale\""
	fi
	[[ $seed =~ ^[0-9]{1,18}$ ]] || die "--seed takes a whole number of up to 18 digits, not \"$seed\""
	steps+=(--set "scale=$scale" --set "seed=$seed" --file "$sql/demo-model.sql"
		--file "$sql/demo-rows.sql")
}

# Runs psql on the arguments. A signal makes it cancel its statement, which undoes the transaction.
run_steps() {
	trap 'end_by_signal TERM' TERM
	trap 'end_by_signal HUP' HUP
	"${psql[@]}" --set "tables=${tables[*]}" "$@" </dev/null >/dev/null &
	wait $!
}

load_database() {
	sql=$prefix/share/flowloss/sql
	case ${1:-}:$# in
	demo:1 | imdb:2) schema=imdb ;;
	stats:2) schema=stats ;;
	*) die "load takes demo, imdb FOLDER or stats FOLDER" ;;
	esac
	[[ -r $sql/$schema-tables.sql ]] || die "$sql/$schema-tables.sql is missing: install flowloss again"
	mapfile -t tables < <(sed -n 's/^CREATE TABLE \([a-z_]*\) .*/\1/p' "$sql/$schema-tables.sql")
	steps=(--file "$sql/$schema-tables.sql")
	if [[ $1 == demo ]]; then plan_demo; else plan_copies "$2"; fi
	connect
	refuse_existing_tables
	progress "loading $1"
	if ! run_steps --single-transaction "${steps[@]}" --file "$sql/$schema-indexes.sql" \
		--file "$sql/keys-and-statistics.sql"; then
		warn "$1 was not loaded, and the database is as it was"
		exit 1
	fi
	# The planner prices index-only scans by the visibility map, which only VACUUM fills.
	if ! run_steps --command "VACUUM $(IFS=, && echo "${tables[*]}")"; then
		warn "$1 was loaded but not vacuumed: run VACUUM"
		exit 1
	fi
}

# ---- The command line ----

main() {
	local operands=()
	while (($#)); do
		case $1 in
		-h | --help) usage && exit ;;
		--version) echo "ceb-db (flowloss) $version" && exit ;;
		-q | --quiet) quiet=true ;;
		--scale=* | --seed=* | --dbname=* | --set=* | --standby-of=*)
			set -- "${1%%=*}" "${1#*=}" "${@:2}"
			continue
			;;
		-d?*) conninfo=${1#-d} ;;
		--scale | --seed | -d | --dbname | --set | --standby-of)
			[[ -n ${2:-} ]] || die "$1 needs a value"
			case $1 in
			--scale) scale=$2 ;;
			--seed) seed=$2 ;;
			--set)
				[[ $2 == [[:alpha:]]*=* && $2 != *$'\n'* ]] || die "--set takes NAME=VALUE on one line"
				settings+=("$2")
				;;
			--standby-of) primary=$2 ;;
			*) conninfo=$2 ;;
			esac
			shift
			;;
		--) operands+=("${@:2}") && break ;;
		-?*) die "unknown option ${1%%=*}: try ceb-db --help" ;;
		*) operands+=("$1") ;;
		esac
		shift
	done
	set -- "${operands[@]}"
	(($#)) || die "name a command: start, stop or load; try ceb-db --help"
	[[ -z $scale$seed || "$1 ${2:-}" == 'load demo' ]] || die "--scale and --seed go with load demo"
	[[ -z $conninfo || $1 == load ]] || die "-d goes with load"
	[[ -z $primary${settings[*]} || $1 == start ]] || die "--set and --standby-of go with start"
	# Without a trap, bash overlooks a Ctrl-C that its child caught, as initdb and psql do.
	trap 'end_by_signal INT' INT
	find_postgresql
	case $1 in
	start) start_server "${@:2}" ;;
	stop) stop_server "${@:2}" ;;
	load) load_database "${@:2}" ;;
	*) die "unknown command \"$1\": use start, stop or load" ;;
	esac
}

main "$@"
