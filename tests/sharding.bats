# shellcheck disable=SC2154 # helpers.bash sets $templates.
load helpers

# Two servers, the second a physical copy of the first, and the unsharded run on the first.
setup_file() {
	cd "$BATS_FILE_TMPDIR" || return
	export PARALLEL_HOME=$PWD/parallel
	(
		eval "$(ceb-db start one)"
		ceb-db load demo --scale 0.02
		ceb-db stop one
		cp -a one two
	)
	for server in one two; do
		ceb-db start $server >$server.exports
	done
	(
		eval "$(<one.exports)"
		ceb-gen -n 3 "$templates"/*.toml | plangraph | ceb-label | flowloss | ppc >unsharded.jsonl
	)
}

teardown_file() {
	ceb-db stop "$BATS_FILE_TMPDIR/one"
	ceb-db stop "$BATS_FILE_TMPDIR/two"
}

# on SERVER COMMAND...
on() (
	eval "$(<"$BATS_FILE_TMPDIR/$1.exports")"
	"${@:2}"
)

sessions() {
	on "$1" psql -qAtX -d template1 -c "SELECT sessions FROM pg_stat_database WHERE datname = 'postgres'"
}

# Runs the last block of a section of the manual page; both servers must have had a share.
run_recipe() {
	local before_one before_two
	before_one=$(sessions one) before_two=$(sessions two)
	awk -v section="$1" '$1 == ".Sh" { inside = $2 == section }
		$1 == ".Ed" { literal = 0 } literal { block = block $0 "\n" }
		inside && $1 == ".Bd" { literal = 1; block = "" } END { printf "%s", block }' \
		"$ROOT/man/flowloss-sharding.7" >recipe.sh
	templates=$templates bash -e -o pipefail recipe.sh
	assert [ "$(sessions one)" -gt "$before_one" ]
	assert [ "$(sessions two)" -gt "$before_two" ]
	assert_json 'length >= 24 and all(.scores.postgres.ppc > 0)' costed.jsonl
	cmp costed.jsonl "$BATS_FILE_TMPDIR/unsharded.jsonl"
}

@test "the recipe for replicas gives the unsharded run's bytes" {
	for server in one two; do
		echo "host='$(on $server printenv PGHOST)' dbname=postgres"
	done >replicas
	run_recipe EXAMPLES
}

@test "the recipe for hosts gives them too, with a local shell in place of ssh" {
	cat >login <<-'END'
		#!/bin/bash
		eval "$(<"$BATS_FILE_TMPDIR/$1.exports")"
		shift
		[[ $1 != -- ]] || shift
		export SHELL=$BASH # As sshd does. Without it, parallel runs nothing and reports success.
		exec bash -c "$*"
	END
	chmod +x login
	printf './login %s\n' one two >hosts
	unset SHELL
	run_recipe HOSTS
}
