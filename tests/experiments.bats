# shellcheck disable=SC2154 # helpers.bash sets $templates.
load helpers

small=(MODELS=mscn SEEDS=1 SPLITS=1 EPOCHS=2 WIDTH=8 WITHOUT=postgres SHAPE_STEPS=1 JOBS=1)

experiments() {
	make -f "$BUILD/share/flowloss/experiments/Makefile" "${small[@]}" "$@"
}

# Four templates of few tables, so that the real run is short.
small_templates() {
	mkdir "$1"
	jq -rs 'group_by(.template) | sort_by(.[0].subplans | length)[:4][][0].template' "$(workload work)" |
		while read -r name; do cp "$templates/$name.toml" "$1"; done
}

small_workload() {
	jq -c 'select(.subplans | length < 400)' "$(workload work)" >"$1"
}

@test "every experiment runs from templates and a database, and a second run does nothing" {
	small_templates "my templates"
	small_workload other.jsonl
	full=(-j2 "DATABASE=dbname=demo password=sesame" "TEMPLATES=my templates" QUERIES=5 OTHER=other.jsonl
		'MODELS=mscn fcnn' 'SEEDS=1 2' 'SPLITS=1 2' UNSEEN_MODELS=mscn RUNTIME_QUERIES=3)
	run -0 experiments "${full[@]}"
	refute_output --partial sesame
	refute_output --partial 'is left out:'
	run -1 grep -r sesame .

	assert_json '.[0] | .queries == 20 and .workload.templates == 4' tables/workload.json
	assert_json '.[0] | .runs == 2 and .errors == 0 and (.estimators | length) == 9
		and .spread["fcnn-prioritized"].qerror.p50 > 0 and .estimators.default.ppc.relative > 0' tables/seen.json
	assert_json '.[0] | (.groups | length) == 2 and all(.groups[]; .workload.templates == 2)' tables/unseen.json
	assert_json ".[0].queries == 2 * $(wc -l <other.jsonl)" tables/transfer.json
	assert_json '.[0].estimators["mscn-flowloss-wanderjoin"].ppc.count == 8' tables/wanderjoin.json
	for trial in seen unseen transfer; do
		assert_json '.[0].estimators | .["mscn-qerror-without-postgres"].qerror != .["mscn-qerror"].qerror
			and has("mscn-flowloss-without-postgres")' tables/ablation-$trial.json
	done
	assert_json '.[0].estimators.postgres.runtime_ms.count == 3' tables/runtime-unseen.json
	assert_json '.[0].correlations != .[1].correlations' <(cat tables/costs-{index,hash}.json)
	assert_equal "$(wc -l <figures/curve-pcost.tsv)" 3
	assert_equal "$(wc -l <figures/shape-two-ppc.tsv)" 10
	# At the truth, the middle of the sweep, every loss is at its optimum.
	grep -xP '0\t0\t1' figures/shape-two-flowloss.tsv
	for figure in figures/*.svg; do
		grep -q '</svg>' "$figure"
		grep -qF "$figure" index.html
	done
	assert_equal "$(grep -c '<section' index.html)" 10
	grep -q "Seen templates" figures/seen.svg

	experiments "${full[@]}" --question index.html
}

@test "without a database, what needs one is left out with a note" {
	small_workload "it's work.jsonl"
	run -0 experiments "WORKLOAD=it's work.jsonl" LOSSES=qerror QUERIES=5
	assert_line 'runtime is left out: it needs a database (DATABASE)'
	assert_line 'transfer is left out: it needs a second workload (OTHER)'
	assert_equal "$(grep -c 'Left out: it needs' index.html)" 4
	assert_json '.[0].estimators["mscn-qerror"] | keys == ["flowloss", "pcost", "perror", "qerror"]' tables/seen.json
	assert_json 'all(.[0].groups[]; .queries == 5)' tables/workload.json
}

@test "only what a change affects is made again" {
	small_workload work.jsonl
	experiments WORKLOAD=work.jsonl LOSSES=qerror seen
	trained() { experiments WORKLOAD=work.jsonl LOSSES=qerror --dry-run "$@" seen | grep -c ceb-train; }
	assert_equal "$(trained)" 0
	assert_equal "$(trained 'SEEDS=1 2')" 2
	assert_equal "$(trained 'DEFAULT_OPTIONS=--epochs 3')" 1
	assert_equal "$(trained EPOCHS=3)" 2
	sed -i 1d work.jsonl
	assert_equal "$(trained)" 2
}

@test "a step that is killed leaves no file that looks finished, and the next run does it" {
	small_workload work.jsonl
	experiments WORKLOAD=work.jsonl LOSSES=qerror models/seen-1/{default,mscn-qerror}.model
	# Past the size limit, the writer is killed in the middle of its file.
	short_of_room() { ulimit -f 8 && experiments "$@"; }
	run -2 short_of_room WORKLOAD=work.jsonl LOSSES=qerror seen
	assert [ -s scored/seen/seen-1.jsonl.part ]
	assert [ ! -e scored/seen/seen-1.jsonl ]
	experiments WORKLOAD=work.jsonl LOSSES=qerror seen
	assert_json '.[0] | .errors == 0 and .queries > 0' tables/seen.json
}

@test "a failed record stops the run, unless it is allowed, and then the report counts it" {
	small_workload work.jsonl
	echo '{"id":"short","subplans":["a"],"cards":{"true":[1,2]}}' >>work.jsonl
	run -2 experiments WORKLOAD=work.jsonl workload
	assert [ ! -e tables/workload.html ]
	experiments WORKLOAD=work.jsonl ALLOW_FAILED=yes workload
	assert_json '.[0].errors == 1' tables/workload.json
}

@test "markup and backquotes in an alias stay text in gnuplot's figures" {
	jq -nc '["=1", "<script>", "\"`touch ran` x\""] as [$a, $b, $c]
		| {id: "odd", subplans: [$a, $b, $c, "\($b) \($a)", "\($b) \($c)", "\($b) \($a) \($c)"],
			cards: {true: [10, 20, 30, 40, 500, 60]}}' >odd.jsonl
	experiments WORKLOAD=odd.jsonl SHAPE_QUERY=odd shapes
	assert [ ! -e ran ]
	run -1 grep -l '<script' figures/*.svg
	for figure in figures/shape-{one,two}-flowloss.svg; do
		grep -F '&lt;script> =1' "$figure"
		grep -F "\`touch ran\` x" "$figure"
	done
}

@test "missing inputs are named before anything runs" {
	run -2 experiments
	assert_output --partial 'give either WORKLOAD=FILE, or TEMPLATES=FOLDER and DATABASE=CONNINFO'
	run -2 experiments TEMPLATES=.
	assert_output --partial 'TEMPLATES needs a database'
	run -2 experiments WORKLOAD=missing.jsonl
	assert_output --partial 'WORKLOAD: missing.jsonl: no such file'
}

@test "the default recipe is compared with itself under each loss, and over samples" {
	small_workload work.jsonl
	experiments WORKLOAD=work.jsonl OTHER=work.jsonl DATABASE=demo QUERIES=3 'SPLITS=1 2' losses samples
	assert_json '.[0].estimators | [.default, .["default-qerror"], .["default-postgres"]] | map(.qerror) | unique | length == 3' tables/losses.json
	assert_json '.[0] | .runs == 2 and .spread.default.qerror.p50 > 0' tables/samples.json
}

@test "the planner model's study runs from nothing to its table" {
	run -0 make -s -f "$BUILD/share/flowloss/experiments/planner.mk" SYNTHETIC=1 DATABASES=synthetic1 SEEDS=1 \
		MOST_SUBPLANS=15 'TRAIN_OPTIONS=--epochs 2'
	dropdb study_synthetic1
	assert_equal "$(grep -cE '^synthetic1 +(default|starved)( +[-+]?[0-9]+\.[0-9]{3}){8}$' <<<"$output")" 4
	assert_json '.[0].cards.synopsis != .[1].cards.synopsis' <(tail -qn 1 features/synthetic1.{default,starved}.jsonl)
}
