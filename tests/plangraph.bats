#!/usr/bin/env bats
# shellcheck disable=SC2016,SC2154
load helpers

setup_file() {
	createdb plangraph
	psql -qX -d plangraph <<-'SQL'
		CREATE TABLE a AS SELECT n AS i, n % 3 AS x, date '2020-01-01' + n AS day FROM generate_series(0, 9) n;
		CREATE TABLE b AS SELECT n::bigint AS i, n % 4 AS y, timestamp '2020-01-01' + n * interval '12 hours' AS at
			FROM generate_series(0, 19) n;
		CREATE SCHEMA "Other";
		CREATE TABLE "Other"."c d" AS SELECT n % 5 AS y, n::float8 AS "Real", 'it''s ' || n AS note FROM generate_series(0, 29) n;
	SQL
}

offline() {
	env -u PGHOST -u PGHOSTADDR -u PGPORT -u PGDATABASE -u PGSERVICE plangraph "$@"
}

# chain N, star N: a query of N tables of that shape.
chain() {
	echo "SELECT FROM t t1$(for ((i = 2; i <= $1; i++)); do echo " JOIN t t$i ON t$((i - 1)).a = t$i.b"; done)"
}
star() {
	echo "SELECT FROM t t1$(for ((i = 2; i <= $1; i++)); do echo " JOIN t t$i ON t1.c$i = t$i.id"; done)"
}

@test "a query becomes sorted tables, their filters, joins and sub-plans" {
	run -0 offline <<<"SELECT count(*) FROM title t, kind_type kt WHERE t.kind_id = kt.id AND kt.kind = 'movie';"
	assert_json '.[0] | del(.sql) == {format: 1, id: "q1",
		tables: [{alias: "kt", table: "kind_type", filters: ["kt.kind = '\''movie'\''"]}, {alias: "t", table: "title", filters: []}],
		joins: [{aliases: ["kt", "t"], sql: "t.kind_id = kt.id"}], subplans: ["kt", "t", "kt t"]}'
}

@test "conjuncts keep their order, lose their comments, and an OR gets parentheses" {
	run -0 offline <<-'SQL'
		SELECT 1 FROM t WHERE 1 = 1 AND (v ~ '^\d+$' AND -- guard; of the cast
			v::float BETWEEN 1 AND 2) AND (t.a = 1 OR /* ; */ t.b = ';') AND CASE WHEN a AND b THEN c END
		GROUP BY a HAVING count(*) > 1 AND true ORDER BY 1 LIMIT 5
	SQL
	assert_equal "$(jq -r '.tables[0].filters[]' <<<"$output")" "t.v ~ '^\\d+\$'
t.v::float BETWEEN 1 AND 2
(t.a = 1 OR t.b = ';')
CASE WHEN t.a AND t.b THEN t.c END"
}

@test "the whole sub-plan counts what PostgreSQL counts for the query itself" {
	export PGDATABASE=plangraph
	cat >q.sql <<-'SQL'
		SELECT count(*) FROM a JOIN b USING (i) JOIN "Other"."c d" USING (y) WHERE i < 7 AND"Real" > 3;
		SELECT count(*) FROM a NATURAL JOIN b NATURAL JOIN "Other"."c d" "order" WHERE note NOT LIKE 'it''s 1%';
		SELECT count(*) FROM a JOIN (b JOIN "Other"."c d" c ON b.y = c.y OR "Real" = i) ON x = b.y WHERE public.a.i IN (1, 2, -3);
		SELECT count(*) FROM a CROSS JOIN b, a A2 WHERE a.i = b.i AND b.i = a2.x AND a2.x IN ('1') AND a.x + b.y >= a2.i - 5;
		SELECT count(*) FROM a, b WHERE a.i = b.y AND b.y = a.x;
		SELECT count(*) FROM a, b WHERE day = at AND day = '2020-01-02 12:00';
		SELECT count(*) FROM a INNER JOIN b ON NOT a.i <> b.i WHERE x NOT BETWEEN 1 AND 1 AND CAST(y AS text) <> '0';
	SQL
	psql -XAt -f q.sql >expected
	plangraph q.sql | jq -c '.subplans |= [last]' | ceb-export --format sql | psql -XAt >actual
	run -1 grep -x 0 expected
	assert_equal "$(wc -l <expected)" 7
	diff expected actual
}

@test "equalities are closed and a constant reaches every equal column" {
	local sql='SELECT FROM a, b, c WHERE a.i = b.j AND b.j = c.k AND c.k IN (5) AND a.x = 5 AND a.i > 2'
	run -0 offline <<<"$sql"
	assert_json '.[0] | [.tables[].filters] == [["a.x = 5", "a.i > 2", "a.i = 5"], ["b.j = 5"], ["c.k IN (5)"]]
		and .joins[2:] == [{aliases: ["a", "c"], sql: "a.i = c.k", implied: true}] and (.subplans | length) == 7'
	run -0 offline --as-written <<<"$sql"
	assert_json '.[0] | .tables[1].filters == [] and .subplans == ["a", "b", "c", "a b", "b c", "a b c"]'
}

@test "nothing follows from a cast, an OR, an inequality or a longer list" {
	run -0 offline <<-'SQL'
		SELECT FROM a, b, c WHERE a.i::int = b.j AND b.j = c.k AND a.i = 1 AND c.k IN (1, 2) AND c.k NOT IN (3);
		SELECT FROM a, b, c WHERE (a.i = b.j OR a.x = 1) AND b.j = c.k AND c.k = random() AND c.k::text = '1';
		SELECT FROM a, b, c WHERE a.i <= b.j AND b.j = c.k AND c.k = NULL;
	SQL
	assert_json 'length == 3 and all(.[]; (.joins | length) == 2 and .tables[1].filters == [])'
}

@test "a constant goes to the tables where PostgreSQL's own plan has it" {
	local condition sql
	for condition in 'a.i = b.i AND a.i = 7' 'a.i = b.i AND a.i IN (7)' "a.i = b.i AND a.i = '7'" 'a.i = b.i AND a.i = 7.0' \
		'a.i = b.i AND a.i = 7::numeric' 'a.i = b.i AND a.i >= 7' 'a.i = b.i AND a.i IN (7, 8)' \
		'a.i = b.i AND a.i = 3 + 4' 'a.i = b.i AND abs(-7) = a.i' 'a.i = b.i AND a.i = (7 * random())::int' \
		'a.i = b.i GROUP BY a.i HAVING a.i = 7 AND count(*) > 1' 'a.i = b.i GROUP BY a.i HAVING a.i < 7' \
		'a.i = b.i GROUP BY ROLLUP (a.i) HAVING a.i = 7'; do
		sql="SELECT FROM a, b WHERE $condition"
		assert_equal "$sql: $(plangraph -d plangraph <<<"$sql" | jq '[.tables[].filters[]] | length')" \
			"$sql: $(psql -XAt -d plangraph -c "EXPLAIN (COSTS OFF) $sql" | grep -A1 'Scan on' | grep -c ' Filter: .*7')"
	done
}

@test "with a catalog, no equality is implied across type families" {
	local sql='SELECT FROM a, b, "Other"."c d" c WHERE a.i = c."Real" AND b.i = c."Real" AND a.i = 1'
	run -0 plangraph -d plangraph <<<"$sql"
	assert_json '.[0] | (.joins | length) == 2 and .tables[2].filters == [] and .tables[2].schema == "Other"'
}

@test "a predicate on three tables connects nothing and applies to the whole" {
	run -0 offline <<<'SELECT FROM a, b, c WHERE a.i < b.i AND b.i < c.i AND a.i + b.i = c.i'
	assert_json '.[0] | .joins[2].aliases == ["a", "b", "c"] and (.subplans | index("a c")) == null'
	assert_equal "$(ceb-export --format sql <<<"$output" | grep -c +)" 1
}

@test "an alias with a space or a quote is quoted in a sub-plan's name" {
	run -0 offline <<<'SELECT FROM t "a b", t "Q""" WHERE "a b".i = "Q""".i'
	assert_json '.[0].subplans == ["\"Q\"\"\"", "\"a b\"", "\"Q\"\"\" \"a b\""]'
}

@test "what cannot be reordered is refused by name, and the next query goes on" {
	local cause sql
	while IFS='|' read -r cause sql; do
		run -1 --separate-stderr offline <<<"$sql; SELECT FROM t"
		assert_regex "$stderr" "^plangraph: stdin:1: q1: .*$cause"
		assert_json 'length == 2 and .[0].error.tool == "plangraph" and .[0].sql and .[1].subplans == ["t"]'
	done <<-'CASES'
		LEFT JOIN|SELECT FROM a LEFT OUTER JOIN b ON a.i = b.i
		FULL JOIN|SELECT FROM a FULL JOIN b USING (i)
		subquery|SELECT FROM a WHERE a.i IN (SELECT 1)
		subquery|SELECT FROM (SELECT 1) s
		CTE|WITH w AS (SELECT 1) SELECT FROM w
		EXCEPT|SELECT FROM a EXCEPT SELECT FROM b
		disconnected|SELECT FROM a, b, c WHERE a.i = b.i AND a.i + b.i = c.i
		DELETE|DELETE FROM a
		SELECT INTO|SELECT INTO b FROM a
		FOR UPDATE|SELECT FROM a FOR UPDATE
		set_config|SELECT FROM a WHERE set_config('a.b', 'c', false) = ''
		function in FROM|SELECT FROM generate_series(1, 2)
		TABLESAMPLE|SELECT FROM a TABLESAMPLE SYSTEM (1)
		ONLY|SELECT FROM ONLY a
		parameter|SELECT FROM a WHERE a.i = $1
		two tables are called "a"|SELECT FROM a, a
		no table is called "z"|SELECT FROM a WHERE z.i = 1
		column "x".*-d|SELECT FROM a, b WHERE a.i = b.i AND x = 1
		syntax error|SELEC 1
	CASES
}

@test "an ambiguous or unknown column is named" {
	run -1 plangraph -d plangraph <<<'SELECT FROM a, b WHERE i = y; SELECT FROM a, b WHERE x = z'
	assert_output --partial 'column "i" is ambiguous'
	assert_output --partial 'no table has a column "z"'
}

@test "a database that is down stops the run only if -d asked for it" {
	run -2 plangraph -d "host='$PWD'" <<<'SELECT FROM t'
	run -0 --separate-stderr env PGHOST="$PWD" plangraph <<<'SELECT FROM t'
	assert_regex "$stderr" 'without a catalog'
	assert_json '.[0].subplans == ["t"]'
}

@test "ids come from file names, and templates from folders or JOB's names" {
	mkdir -p w/sales w/empty
	echo 'SELECT FROM t' | tee w/10b.sql w/2a.SQL w/notes.txt >w/sales/one.sql
	printf 'SELECT FROM t;;\n\n-- the second\nSELECT\nFROM;' >w/sales/two.sql
	run -1 --separate-stderr offline w
	assert_json 'map([.id, .template]) == [["2a", "2"], ["10b", "10"], ["one", "sales"], ["two-1", "sales"], ["two-2", "sales"]]'
	assert_regex "$stderr" 'w/notes.txt: skipped'
	assert_regex "$stderr" 'w/sales/two.sql:4: two-2: syntax error'
	run -2 offline w/empty
	run -2 offline missing.sql
}

@test "files that would share an id get a warning, whose remedy works" {
	mkdir -p w/a w/b
	echo 'SELECT FROM t' | tee w/a/1.sql w/a/2.sql w/b/3.sql >w/b/1.txt
	run -0 --separate-stderr offline w
	refute_regex "$stderr" 'same id'
	mv w/b/1.txt w/b/1.sql
	run -0 --separate-stderr offline w
	assert_regex "$stderr" '^plangraph: warning: w/b/1.sql: gets the same id as w/a/1.sql'
	run -0 bash -c "${stderr#*through }" <<<"$output"
	assert_json 'map(.id) == ["a-1", "a-2", "b-1", "b-3"]'
}

@test "a semicolon in a string, a name or a comment ends no statement" {
	run -0 offline <<-'SQL'
		SELECT FROM t WHERE a = 'x;
		{y' AND b = E'\';' AND "c;" = $q$;
		$$;$q$ /* ; /* ; */
		; */; SELECT FROM u -- ;
	SQL
	assert_json 'length == 2 and (.[0].tables[0].filters | length) == 3 and .[1].sql == "SELECT FROM u"'
}

@test "STATS-CEB's two kinds of line are read, with or without a semicolon" {
	run -0 offline <<<$'5||SELECT FROM t;\n6||SELECT FROM t\nSELECT FROM t;||0||7\nSELECT FROM t||1||8'
	assert_json 'map(.sql) == [range(4) | "SELECT FROM t"]'
}

@test "SQL saved with a byte-order mark, CRLF or UTF-16 reads the same, and Latin-1 is named" {
	printf "SELECT FROM t\nWHERE a = 'é';\n\nSELECT FROM u" >clean
	offline <clean >expected
	{ printf '\xef\xbb\xbf' && sed 's/$/\r/' clean; } | offline | cmp - expected
	iconv -f UTF-8 -t UTF-16 clean | offline | cmp - expected
	run -1 --separate-stderr offline < <(iconv -f UTF-8 -t LATIN1 clean)
	assert_regex "$stderr" 'stdin:2: q1: .*not UTF-8'
	assert_json '(.[0] | keys) == ["error", "format", "id", "sql"] and .[1].subplans == ["u"]'
}

@test "records keep their other fields, also after a first line that is no record" {
	run -1 --separate-stderr offline <<<$'garbage\n{"id":7,"mine":[1.50],"sql":"SELECT FROM t"}\n{"id":8}'
	assert_output --partial '"mine":[1.50]'
	assert_json 'map(has("error")) == [true, false, true]'
}

@test "numbers stay while the sub-plans mean the same, and go when they do not" {
	offline --as-written <<<'SELECT FROM a, b WHERE a.i = b.i AND a.i = 1' |
		jq -c '.cards.true = [1, 2, 3] | .tables[0].rows = 9' >labelled
	offline --as-written labelled | cmp - labelled
	run -0 --separate-stderr offline labelled
	assert_regex "$stderr" '"cards" is dropped'
	assert_json '.[0] | .cards == null and .tables[0].rows == 9'
}

@test "a chain of 64 tables has 2080 sub-plans, and 65 tables are refused" {
	run -0 capped 1000 10 offline -j 1 < <(chain 64)
	assert_json '.[0].subplans | length == 64 * 65 / 2'
	run -1 offline < <(chain 65)
	assert_output --partial 'limit of 64 tables'
}

@test "a query past the limit on sub-plans is refused at once, and the limit moves" {
	run -1 capped 1000 5 offline -j 1 < <(star 60)
	assert_output --partial 'limit of 250000 sub-plans'
	run -0 offline --max-subplans 20 < <(star 5)
	run -1 offline --max-subplans 19 < <(star 5)
}

@test "SQL that is too deep or too long is refused under a cap on memory and time" {
	{ printf 'SELECT FROM t WHERE a = 1' && yes +1 | head -n 200000; } >deep.sql
	{ printf "SELECT FROM t WHERE a = '" && yes 'never closed' | head -n 500000; } >long.sql
	run -1 capped 1000 10 bash -c 'plangraph -j 1 deep.sql long.sql >/dev/null'
	assert_line --partial 'nested more than 1000'
	assert_line --partial 'limit of 4 MiB'
}

@test "--dot draws each sub-plan and each way to join it" {
	chain 3 | offline --dot | dot -Tplain >picture
	# Six sub-plans and the start; three scans, two ways to each pair and two to the whole.
	assert_equal "$(grep -c ^node picture) $(grep -c ^edge picture)" '7 9'
}

@test "JOB and STATS-CEB have the published numbers of sub-plans, whatever -j is" {
	need_data
	offline --as-written "$DATA/job/queries" >written
	assert_json 'length == 113 and (map(.subplans | length) | add) == 71384
		and (.[] | select(.id == "29a") | .subplans | length) == 13246' written
	offline -j 1 "$DATA/job/queries" >implied
	assert_json 'map(.subplans | length) | add == 71406' implied
	plangraph -j 3 "$DATA/job/queries" | cmp - implied
	offline "$DATA/stats/queries.sql" >stats
	assert_json 'length == 146 and (map(.subplans[] | select(contains(" "))) | length) == 2603' stats
}

@test "every CEB query has exactly the sub-plans of its pickle, and 7a has 6092 with implied joins" {
	need_data
	local imdb
	imdb=$(workload imdb)
	sed 's/,"cards":.*/}/' "$imdb" >expected
	sed 's/,"subplans":.*/}/' expected | offline --as-written | cmp - expected
	assert_equal "$(wc -l <expected)" 13646
	grep -m 1 '"template":"7a"' expected | tee 7a | offline >implied
	assert_equal "$(jq '.subplans | length' 7a implied | xargs)" '3120 6092'
}
