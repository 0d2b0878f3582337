#!/usr/bin/env bats
# ceb-predict --server, and a planner model inside the server.
# shellcheck disable=SC2016 # jq's variables
load helpers

# A copy of the demo database, with synopses so small that there is something to correct.
setup_file() {
	cd "$BATS_FILE_TMPDIR" || return
	jq -c 'select(.subplans | length < 100)' "$(workload work)" >labelled.jsonl
	createdb -T demo modelled
	psql -qX -v ON_ERROR_STOP=1 -d modelled >/dev/null 2>&1 <<-'EOF'
		CREATE EXTENSION flowloss;
		ALTER DATABASE modelled SET session_preload_libraries = flowloss;
		ALTER DATABASE modelled SET flowloss.time_limit = '1h';
		SET flowloss.sample_rows = 100;
		SET flowloss.key_bins = 16;
		SELECT flowloss.analyze();
	EOF
	ceb-predict --server --features -d modelled labelled.jsonl >work.jsonl
	ceb-split --all train work.jsonl | ceb-train -q -j 1 --model planner -o m >/dev/null
}

teardown_file() {
	dropdb --force modelled
}

setup() {
	cp "$BATS_FILE_TMPDIR"/{work.jsonl,m} "$BATS_TEST_TMPDIR"
	cd "$BATS_TEST_TMPDIR" || return
	export PGDATABASE=modelled
	psql -qX -c 'SELECT flowloss.load_model(NULL)' >/dev/null
}

query="SELECT * FROM title t, cast_info ci, name n WHERE t.id = ci.movie_id AND n.id = ci.person_id AND t.production_year = 1990"

# session FILE: runs the SQL on standard input, in which :load installs FILE and :rows prints the
# plan's top line.
session() {
	psql -qXAt -v ON_ERROR_STOP=1 -v "load=DO 'BEGIN PERFORM flowloss.load_model(decode(''$(base64 -w0 "$1")'', ''base64'')); END'" \
		-v "rows=EXPLAIN $query \\g | head -n 1"
}

@test "ceb-predict --server writes the extension's estimates, and features on request" {
	assert_json 'length > 20 and all((.subplans | length) as $n
		| (.cards.flowloss | length == $n and all(. >= 1)) and (.features | length == $n and all(length == 20)))' work.jsonl
	run -0 ceb-predict --server --as mine <(head -n 1 work.jsonl | jq -c 'del(.features)')
	assert_json '.[0] | .cards.mine == .cards.flowloss and .cards.mine != .cards.postgres and (has("features") | not)'
	run -2 ceb-predict --server -d demo work.jsonl
	assert_output --partial 'run CREATE EXTENSION flowloss'
}

@test "the planner and ceb-predict agree on a model's estimates, and the features stay the same" {
	session m <<<':load;'
	ceb-predict m work.jsonl | jq -c '.before = .features' | ceb-predict --server --features --as planner >both.jsonl
	assert_json 'all(.before == .features) and any(.cards.planner != .cards.flowloss)
		and ([.[].cards | [.planner, .model] | transpose[] | .[0] / .[1] - 1 | fabs] | max < 1e-4)' both.jsonl
}

@test "a model lowers the PPC of the queries that it learnt from" {
	ceb-predict m work.jsonl | ppc --est model --est flowloss >scored.jsonl
	assert_json 'def excess($name): map(.scores | .[$name].ppc - .true.ppc) | add;
		excess("model") < 0.8 * excess("flowloss")' scored.jsonl
}

@test "loading is transactional, and NULL removes the model" {
	run -0 session m <<-'EOF'
		:rows
		BEGIN; :load;
		:rows
		ROLLBACK;
		:rows
		:load; :load;
		:rows
		SELECT flowloss.load_model(NULL) \gset
		:rows
	EOF
	assert_not_equal "${lines[1]}" "${lines[0]}"
	assert_equal "${lines[*]:2}" "${lines[0]} ${lines[1]} ${lines[0]}"
}

@test "an open session gets another's model, and does not wait while the table is locked" {
	echo "EXPLAIN $query" >query.sql
	session m <<<'\echo :load' >load.sql
	run -0 session m <<-'EOF'
		:rows
		\! psql -qX -f load.sql
		:rows
		BEGIN; LOCK flowloss.model;
		\! PGOPTIONS=--lock-timeout=5s psql -qXAt -f query.sql | head -n 1
	EOF
	assert_not_equal "${lines[1]}" "${lines[0]}"
	assert_equal "${lines[2]}" "${lines[0]}"
}

@test "a damaged model is refused by cause, and the one before stays" {
	session m <<<':load;'
	before=$(session m <<<':rows')
	head -c 500 m >short
	run -3 session short <<<':load;'
	assert_output --partial 'the model is cut off'
	ceb-train -q --epochs 1 --width 2 --ensemble 1 --without predicates -o other work.jsonl >/dev/null
	run -3 session other <<<':load;'
	assert_output --partial 'the planner needs one from ceb-train --model planner'
	assert_equal "$(session m <<<':rows')" "$before"
}

@test "damage behind the trigger's back fails no query" {
	run -0 session m <<-'EOF'
		:rows
		BEGIN;
		ALTER TABLE flowloss.model DISABLE TRIGGER check_model;
		INSERT INTO flowloss.model VALUES ('junk');
		:rows
		ALTER TABLE flowloss.model RENAME TO gone;
		:rows
	EOF
	assert_equal "${lines[*]:1}" "${lines[0]} ${lines[0]}"
}

@test "an ordinary role cannot load a model" {
	run -3 session m <<<'BEGIN; CREATE ROLE modeller; SET ROLE modeller; :load;'
	assert_output --partial 'permission denied for table model'
}
