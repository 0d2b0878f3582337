#!/usr/bin/env bats
# shellcheck disable=SC2154

load helpers
load ceb-gen

setup() {
	cd "$BATS_TEST_TMPDIR" || return
	export PGHOST=$PWD # no server
	# The query is on line 3; the rule's table is on line 6, and its fields on lines 7 to 11.
	query='SELECT FROM g WHERE Xa'
	rule=$(listed Xa g.a IN '[1, 2]')
}

# finds LINE TEXT: the check's only finding is this.
finds() {
	run -1 ceb-gen --check t.toml
	assert_equal "${#lines[@]}" 1
	assert_output --partial "ceb-gen: t.toml:$1: $2"
}

@test "our templates pass the check" {
	run -0 ceb-gen --check "$templates" "$templates/../stats"
	assert_output ''
}

@test "CEB's templates pass the check" {
	need_data
	run -0 ceb-gen --check "$DATA/ceb-imdb/templates" "$DATA/ergast/templates"
	assert_output ''
}

@test "faults of TOML and of SQL are found at their lines" {
	template "$query" "$rule | min_samples ="
	finds 12 'not valid TOML'
	template $'SELECT\nFROM g\nWHERE Xa AND AND true' "$rule"
	finds 5 'syntax error at or near "AND"'
	template "$query" "$(sampled Xa a = $'SELECT a\nFROM g WHERE )')"
	finds 12 'syntax error'
	template "$query" "$(listed Xa 'g.a b' = '[1]')"
	finds 9 'column g.a b does not make a predicate'
}

@test "missing and wrong fields are found" {
	template "$query" "${rule/type = \"list\" | /}"
	finds 6 'type is missing'
	template "$query" "${rule/IN/AMONG}"
	finds 10 'unknown pred_type "AMONG"'
	template "$query" "$rule | min_samples = 3 | max_samples = 2"
	finds 12 'min_samples (3) is greater than max_samples (2)'
	template "$query" "$rule | max_samples = '2'"
	finds 12 'max_samples must be a whole number'
	template "$query" "$rule | sampling_method = 'quantile'"
	finds 12 'quantile sampling needs num_quantiles'
	template "$query" "$(listed Xa a IN '[]')"
	finds 11 'options is empty'
	template "$query" "$(listed Xa a range '[[2, 1]]')"
	finds 11 'the range from 2 to 1 is empty'
	template "$query" "$(listed Xa a range '[1, 2]')"
	finds 11 'each option must have 2 values, not 1'
	template "$query" "$(listed Xa 'a", "b' IN '[1]')"
	finds 8 'keys and columns differ in length (1 and 2)'
	template "$query" "$(sampled Xa a ILIKE 'TABLE g') | thresholds = [5, 5]"
	finds 12 'thresholds must increase'
}

@test "keys that do not fit together are found" {
	template 'SELECT FROM g WHERE a = 1' "$rule"
	finds 8 'key "Xa" does not appear in base_sql'
	template "$query"$'\nAND (Xab)' "$rule"
	finds 4 'no predicate has the key "Xab"'
	template "$query" "$rule" "$rule"
	finds 14 'key "Xa" is already set at line 8'
	template "$query" "$rule" '[[templates]]'
	finds 12 'these predicates leave key "Xa" of base_sql unset'
	template "$query AND Xb" "$(sampled Xb b = 'SELECT b FROM g WHERE Xa')" "$rule"
	finds 11 'key "Xa" is used before a predicate sets it'
	template "$query AND Xb" "$rule" "$(sampled Xb b = 'SELECT b FROM g WHERE Xa') | dependencies = 0"
	finds 17 'key "Xa" is used here, but dependencies is 0'
	template "$query AND Xb" '[[templates.predicates]]' "[[templates.predicates.multi]] | $rule" \
		"[[templates.predicates.multi]] | ${rule/Xa/Xb}"
	finds 15 'every alternative of a multi must set the keys of line 9'
}

@test "values that do not fit their place are found" {
	template 'SELECT FROM g WHERE a = Xa' "$rule | max_samples = 2"
	finds 3 'key "Xa" stands for one value here'
	template "$query" "${rule/g.a/h.a}"
	finds 9 'key "Xa" filters h.a, but base_sql has no such alias'
	template "$query" "$(sampled Xa a range 'SELECT greatest(a, b) FROM g')"
	finds 11 'the sampling query must select 2 columns, not 1'
}

@test "an unknown field fails the check, but only warns a run" {
	template "$query" "$rule | max_sample = 2"
	finds 12 'warning: field "max_sample" means nothing'
	run -0 --separate-stderr ceb-gen -n 2 t.toml
	assert_json 'length == 2'
}

@test "every file's mistakes are reported before any query is written" {
	template "$query" "$rule"
	echo 'title = "no query"' | tee a.toml >b.toml
	run -2 --separate-stderr ceb-gen t.toml a.toml b.toml
	assert_output ''
	assert_equal "$stderr" "$(lines 'ceb-gen: '{a,b}'.toml:1: base_sql is missing')"
}

@test "a missing file, an empty folder and two templates of one name are refused" {
	run -2 ceb-gen absent.toml
	assert_output --partial 'absent.toml: '
	mkdir other
	run -2 ceb-gen other
	assert_output --partial 'no .toml files'
	template "$query" "$rule"
	cp t.toml other
	run -2 ceb-gen t.toml other
	assert_output --partial 'would both be template "t"'
}

@test "a template gives the same queries with a byte-order mark, CRLF or UTF-16" {
	template "$query"$'\nAND true' "$(listed Xa a = '["é", 1e6, 2020-01-31]')"
	ceb-gen -q t.toml >expected
	assert_equal "$(jq -r '.sql | split("\u0027")[1]' expected | LC_ALL=C sort | xargs)" '1000000 2020-01-31 é'
	mv t.toml clean
	{ printf '\xef\xbb\xbf' && sed 's/$/\r/' clean; } >t.toml
	ceb-gen -q t.toml | cmp - expected
	iconv -f UTF-8 -t UTF-16 clean >t.toml
	ceb-gen -q t.toml | cmp - expected
	iconv -f UTF-8 -t LATIN1 clean >t.toml
	run -2 ceb-gen t.toml
	assert_output --regexp 't.toml:12: .*UTF-8'
}

@test "a template past a limit is refused at once" {
	head -c 2000000 /dev/zero | tr '\0' '#' >t.toml
	run -1 capped 1000 10 ceb-gen --check t.toml
	assert_output --partial 'at most 1 MiB'
	{ printf 'a.%.0s' {1..200000} && echo 'a = 1'; } >t.toml
	run -1 capped 1000 10 ceb-gen --check t.toml
	assert_output --partial 'more than 4096 dots'
	template "$query" "type = 'list' | keys = [$(printf '"X%d",' {0..1000})]"
	run -1 capped 1000 10 ceb-gen --check t.toml
	assert_output --partial 'at most 1000 keys'
	template "$query AND $(printf '(%.0s' {1..50000})" "$rule"
	run -1 capped 1000 10 ceb-gen --check t.toml
	assert_output --partial 'nested more than'
}

@test "what a copy from a web page leaves in a template is named, with the way out" {
	local text remedy
	while IFS='|' read -r text remedy; do
		printf %b "$text" >t.toml
		run -1 ceb-gen --check t.toml
		assert_output --regexp "t.toml:1: .*$remedy"
	done <<-'CASES'
		```toml\n[base_sql]\n```\n|code fence
		title\xc2\xa0= "x"\n|no-break space
		title = \xe2\x80\x9cx\xe2\x80\x9d\n|curly quotes
	CASES
}
