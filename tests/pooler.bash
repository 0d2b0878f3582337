# A real PgBouncer in transaction mode, in front of the test server, on a socket of its own.
# shellcheck shell=bash

# start_pooler SIZE: starts one that keeps SIZE sessions for each database, and sets $pooler to the
# folder of its socket. It uses its sessions in turn, so a client gets another for each transaction.
start_pooler() {
	local sockets program as_user=()
	program=$(PATH=$PATH:/usr/sbin command -v pgbouncer) || skip "no pgbouncer"
	sockets=$(psql -qXAt -c 'SHOW unix_socket_directories')
	pooler=$(mktemp -d "$FLOWLOSS_CACHE/pooler.XXX")
	echo "\"$(psql -qXAt -c 'SELECT current_user')\" \"\"" >"$pooler/users"
	cat >"$pooler/ini" <<-END
		[databases]
		* = host=${sockets%%,*} port=${PGPORT:-5432}
		[pgbouncer]
		unix_socket_dir = $pooler
		listen_port = ${PGPORT:-5432}
		auth_type = trust
		auth_file = $pooler/users
		pool_mode = transaction
		default_pool_size = $1
		server_round_robin = 1
		ignore_startup_parameters = extra_float_digits
	END
	# It refuses to run as root.
	if ((EUID == 0)); then
		as_user=(--user "$(stat -c %U "$FLOWLOSS_CACHE/server/server")")
		chown -R "${as_user[1]}" "$pooler"
	fi
	"$program" "${as_user[@]}" "$pooler/ini" >"$pooler/log" 2>&1 3>&- &
	pooler_pid=$!
	eventually pg_isready -q -h "$pooler"
}

# For teardown. Harmless if none was started.
stop_pooler() {
	[[ -n ${pooler_pid:-} ]] || return 0
	kill "$pooler_pid"
	wait "$pooler_pid" || true
}

# pooled COMMAND...: runs it against the pooler.
pooled() {
	PGHOST=$pooler "$@"
}
