#!/usr/bin/env bash
# The command line of ceb-db. The work is done in lib/share/ceb-db: server.bash runs a private
# server, extension.bash gives it the extension, and load.bash loads databases.
set -euo pipefail

readonly version=@VERSION@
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

# Reads the functions of one part of this program.
use() {
	local part=$prefix/share/flowloss/ceb-db/$1.bash
	[[ -r $part ]] || die "$part is missing: install flowloss again"
	# shellcheck source=/dev/null
	source "$part"
}

# Sets pg_config, bindir and major. By default they are those of the server that make built for.
# shellcheck disable=SC2034 # The parts use them.
find_postgresql() {
	read -r module_major pg_config 2>/dev/null <"$prefix/lib/flowloss/built-for" || true
	[[ -x ${pg_config-} ]] || pg_config=pg_config
	pg_config=${PG_CONFIG:-$pg_config}
	bindir=$("$pg_config" --bindir 2>/dev/null) ||
		die "cannot run $pg_config: install PostgreSQL, or set PG_CONFIG"
	major=$("$pg_config" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
}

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
	start) use server && use extension && start_server "${@:2}" ;;
	stop) use server && stop_server "${@:2}" ;;
	load) use load && load_database "${@:2}" ;;
	*) die "unknown command \"$1\": use start, stop or load" ;;
	esac
}

main "$@"
