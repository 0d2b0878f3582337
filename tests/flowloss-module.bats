load helpers

setup_file() {
	createdb module
	psql -qX -d module -v ON_ERROR_STOP=1 <<-'SQL'
		CREATE TABLE a AS SELECT i AS id, i % 10 AS x, i % 37 AS y FROM generate_series(1, 2000) i;
		CREATE TABLE b AS SELECT i AS id, i % 2000 + 1 AS a_id, i % 50 AS z FROM generate_series(1, 20000) i;
		CREATE TABLE c AS SELECT i AS id, i * 7 % 20000 + 1 AS b_id FROM generate_series(1, 5000) i;
		CREATE TABLE d AS SELECT i AS id, i * 3 % 5000 + 1 AS c_id FROM generate_series(1, 300) i;
		ALTER TABLE a ADD PRIMARY KEY (id);
		ALTER TABLE b ADD PRIMARY KEY (id);
		CREATE INDEX a_x ON a (x);
		CREATE INDEX a_y ON a (y);
		CREATE INDEX b_a ON b (a_id);
		CREATE INDEX b_z ON b USING brin (z);
		CREATE VIEW v AS SELECT a.x, b.id FROM a, b WHERE b.a_id = a.id;
		CREATE TABLE p (id int) PARTITION BY HASH (id);
		CREATE TABLE p0 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 0);
		CREATE TABLE p1 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 1);
		INSERT INTO p SELECT generate_series(1, 5000);
		CREATE TABLE thirds (id int) PARTITION BY RANGE (id);
		SELECT format('CREATE TABLE thirds_%s PARTITION OF thirds FOR VALUES FROM (%1$s) TO (%1$s + 2000)', i)
			FROM generate_series(0, 4000, 2000) i \gexec
		INSERT INTO thirds SELECT generate_series(0, 5999);
		CREATE EXTENSION file_fdw;
		CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
		CREATE FOREIGN TABLE f (a_id int) SERVER files OPTIONS (filename '/dev/null');
		CREATE FUNCTION size_of_d() RETURNS bigint LANGUAGE plpgsql STABLE
			AS 'BEGIN RETURN (SELECT count(*) FROM d); END';
		VACUUM ANALYZE;
	SQL
}

two='SELECT a.x, b.z FROM a, b WHERE b.a_id = a.id'
four='SELECT * FROM a, b, c, d WHERE b.a_id = a.id AND c.b_id = b.id AND d.c_id = c.id'

# session STATEMENT...: runs each in turn in one session that has the module.
session() {
	printf '%s;\n' "LOAD 'flowloss'" "$@" | psql -qXAt -d module -v ON_ERROR_STOP=1
}

# explained JQ-FILTER STATEMENT... QUERY: applies the filter to the query's top node.
explained() {
	session "${@:2:$#-2}" "EXPLAIN (FORMAT JSON) ${*: -1}" |
		jq -cr -L "$FIXTURES" "include \"ppc\"; .[0].Plan | $1"
}

# refused MESSAGE STATEMENT...: the last fails with an ERROR, which leaves the session alive.
refused() {
	run psql -qXAt -d module -o /dev/null -f <(printf '%s;\n' "LOAD 'flowloss'" "${@:2}" "\\echo alive")
	assert_output --regexp "ERROR: .*$1"
	assert_line 'alive;'
}

@test "the module changes nothing until it is asked" {
	assert_equal "$(session "EXPLAIN $four")" "$(psql -qXAt -d module -c "EXPLAIN $four")"
}

@test "tables and joins get their rows, whatever the order of aliases" {
	run explained '[nodes | select(.Alias or ."Join Type") | ."Plan Rows"] | sort' \
		"SET flowloss.rows = ' b a = 7e5 ; b=30000; a=4000.4;'" "$two"
	assert_output '[4000,30000,700000]'
}

@test "rows are injected under GEQO, in parallel plans and in outer joins" {
	run explained '."Plan Rows"' "SET geqo_threshold = 2" "SET flowloss.rows = 'a b c d=77'" "$four"
	assert_output 77
	run explained '[."Node Type", ."Plan Rows"]' "SET parallel_setup_cost = 0" \
		"SET parallel_tuple_cost = 0" "SET min_parallel_table_scan_size = 0" \
		"SET flowloss.rows = 'a=900; a b=77777'" "$two"
	assert_output '["Gather",77777]'
	run explained '."Plan Rows"' "SET flowloss.rows = 'a b=77'" \
		'SELECT * FROM a LEFT JOIN b ON b.a_id = a.id'
	assert_output 77
}

@test "aliases may hold spaces, quotes and punctuation" {
	local rows="SET flowloss.rows = '\"a; \"\"(1\"=5; \"a; \"\"(1\" B=9'"
	local query='SELECT * FROM a "a; ""(1", b "B" WHERE "B".a_id = "a; ""(1".id'
	plan=$(session "$rows" "EXPLAIN $query" "SHOW flowloss.last_plan" | tail -n 1)
	run explained '."Plan Rows"' "$rows" "SET flowloss.plan = '$plan'" "$query"
	assert_output 9
}

@test "one probe of an index yields the injected rows times the join's selectivity" {
	run explained '.Plans[1]."Plan Rows"' "SET flowloss.rows = 'b=600000'" \
		"SET flowloss.plan = 'NestLoop(SeqScan(a) IndexScan(b b_a using(a)))'" "$two"
	assert_output $((600000 / 2000))
}

@test "a confined search builds only the listed sub-plans, bushy ones too" {
	run explained '[nodes | select(."Join Type") | aliases | add] | sort' \
		"SET flowloss.confine = on" "SET flowloss.rows = 'a;b;c;d;a b=1e9;c d=1e9;a b c d'" "$four"
	assert_output '["ab","abcd","cd"]'
	refused "do not add up" "SET flowloss.confine = on" "SET flowloss.bushy = off" \
		"SET flowloss.rows = 'a;b;c;d;a b;c d;a b c d'" "EXPLAIN $four"
}

@test "last_rows gives the planner's own estimate and cost of each sub-plan" {
	expected=$(explained '"\(."Plan Rows") \(."Total Cost")"' "SELECT * FROM a WHERE y < 9")
	run session "SET flowloss.rows = 'a; a b=12; a c'" \
		"EXPLAIN $four AND y < 9" "SHOW flowloss.last_rows"
	IFS=' ;' read -r rows cost join_rows _ unbuilt _ <<<"${lines[-1]}"
	assert_equal "$rows $(jq -n "$cost * 100 | round / 100")" "$expected"
	assert_equal "$join_rows $unbuilt" "12 NaN"
}

@test "a pinned plan is used and returns the same rows" {
	expected=$(session "$two" | sort | md5sum)
	while read -r plan; do
		run session "SET flowloss.plan = '$plan'" "EXPLAIN $two" "SHOW flowloss.last_plan"
		assert_equal "${lines[-1]}" "$plan"
		assert_equal "$(session "SET flowloss.plan = '$plan'" "$two" | sort | md5sum)" "$expected"
	done <<-'PLANS'
		HashJoin(SeqScan(a) SeqScan(b))
		HashJoin(SeqScan(b) IndexScan(a a_pkey))
		NestLoop(SeqScan(b) IndexScan(a a_pkey using(b)))
		NestLoop(SeqScan(b) Memoize(IndexScan(a a_pkey using(b))))
		NestLoop(SeqScan(a) BitmapHeapScan(b BitmapIndexScan(b_a using(a))))
		MergeJoin(SeqScan(a) SeqScan(b) sort(1) clauses(1))
		MergeJoin(IndexScan(a a_pkey) Materialize(IndexScan(b b_a)) clauses(1))
	PLANS
}

@test "a pinned plan holds when it costs far more than disable_cost" {
	run explained '[shape[0, 1], ."Total Cost" > 1e20]' "SET flowloss.rows = 'a=1e15; b=1e15; a b=1e25'" \
		"SET flowloss.plan = 'GroupAggregate(Sort(NestLoop(SeqScan(a) SeqScan(b))))'" \
		'SELECT x, count(*) FROM a, b WHERE b.a_id = a.id GROUP BY x'
	assert_output '["Aggregate","Sorted",true]'
}

@test "every kind of query is replayed as chosen under opposite rows" {
	local few="SET flowloss.rows = 'a=2; b=3; a b=4'" many="SET flowloss.rows = 'a=1e7; b=1e8; a b=1e13'"
	local from='FROM a, b WHERE b.a_id = a.id'
	while read -r query; do
		for rows in "$few|$many" "$many|$few"; do
			run session "SET max_parallel_workers_per_gather = 0" "${rows%|*}" \
				"EXPLAIN (FORMAT JSON) $query" "${rows#*|}" \
				"SELECT 1 WHERE set_config('flowloss.plan', current_setting('flowloss.last_plan'), false) = ''" \
				"EXPLAIN (FORMAT JSON) $query"
			assert_success
			jq -es -L "$FIXTURES" 'include "ppc"; map(.[0].Plan) | length == 2 and
				(.[0] | shape) == (.[1] | shape)' <<<"$output" >/dev/null || fail "$query"
		done
	done <<-QUERIES
		SELECT x, count(*) $from GROUP BY x HAVING count(*) > 1 ORDER BY 2 LIMIT 3
		SELECT a.id, z $from GROUP BY a.id, z ORDER BY a.id, z
		SELECT DISTINCT x, z $from ORDER BY z
		SELECT DISTINCT ON (x) x, z $from ORDER BY x, z
		SELECT DISTINCT count(*) $from GROUP BY z
		SELECT * $from ORDER BY a.id DESC, z LIMIT 5
		SELECT rank() OVER (ORDER BY a.id, z), rank() OVER (ORDER BY x) $from ORDER BY 1
		SELECT generate_series(1, x) $from AND (y = 1 OR y = 2 AND x = 3) ORDER BY z
		SELECT * FROM a JOIN b ON b.a_id = a.id OR b.id = a.y AND b.z = 1
		SELECT count(*) $from AND x = 1 AND x = 2
		SELECT count(*) $from AND x = NULL
	QUERIES
}

@test "min() of one table is pinned as an index probe or as an aggregate" {
	run explained '."Node Type"' "SET flowloss.plan = 'MinMax()'" "SELECT min(id) FROM a"
	assert_output Result
	run explained '."Node Type"' "SET flowloss.plan = 'Aggregate(SeqScan(a))'" "SELECT min(id) FROM a"
	assert_output Aggregate
}

@test "a pin that would lose rows is refused" {
	local query='SELECT * FROM a WHERE y = 1 OR y > 35 OR x = 3'
	refused "miss rows" "SET flowloss.plan = 'IndexScan(a a_y)'" "$query"
	refused "miss rows" "SET flowloss.plan = 'BitmapHeapScan(a BitmapOr(BitmapIndexScan(a_y) BitmapIndexScan(a_x)))'" "$query"
}

@test "a malformed specification is an error that names the place" {
	refused "at byte 3: a row count is negative" "SET flowloss.rows = 'a=-1'"
	refused "not a decimal number" "SET flowloss.rows = 'a=nan'"
	refused "too large" "SET flowloss.rows = 'a=1e999'"
	refused '";" is missing' "SET flowloss.rows = 'a=1 b=2'"
	refused "between 1 and 9999" "SET flowloss.rows = '0: a'"
	refused "alias twice" "SET flowloss.rows = 'a; 3: b b'"
	refused "alias twice" "SET flowloss.rows = 'a a'"
	refused "not closed" "SET flowloss.rows = '\"a'"
	refused "more than 64 aliases" "SET flowloss.rows = '$(seq -s ';' 65)'"
	refused "longer than 63" "SET flowloss.rows = '$(seq -s '' 64)'"
	refused '"\)" is missing' "SET flowloss.plan = 'SeqScan(a'"
	refused "nested too deeply" "SELECT set_config('flowloss.plan', repeat('Sort(', 1000000), false)"
}

@test "a specification that does not fit the query is an error" {
	refused 'no table with the alias "q"' "SET flowloss.rows = 'q=1'" "$two"
	refused "repeats an earlier one" "SET flowloss.rows = 'a b=1; b a=2'" "$two"
	refused 'no sub-plan holds "b"' "SET flowloss.confine = on" "SET flowloss.rows = 'a'" "$two"
	refused "UNION" "SET flowloss.rows = 'a'" "$two UNION $two"
	refused "no block 2" "SET flowloss.rows = 'a; 2: a'" "$two"
	refused "right or full join" "SET flowloss.plan = 'NestLoop(SeqScan(b) SeqScan(a))'" \
		'SELECT * FROM a LEFT JOIN b ON b.a_id = a.id'
	refused "merge on all" "SET flowloss.plan = 'MergeJoin(SeqScan(b) SeqScan(a))'" \
		'SELECT * FROM a LEFT JOIN b ON b.a_id = a.id AND b.z < a.x'
	refused "do not allow it" "SET flowloss.plan = 'NestLoop(NestLoop(SeqScan(a) SeqScan(b)) SeqScan(c))'" \
		'SELECT * FROM a LEFT JOIN (b JOIN c ON c.b_id = b.id) ON b.a_id = a.id'
	refused 'scan of "p1" belongs' "SET flowloss.plan = 'Append(p SeqScan(p0) SeqScan(p0))'" 'SELECT * FROM p'
	refused 'takes an Append' "SET flowloss.plan = 'SeqScan(p)'" 'SELECT * FROM p'
	while IFS='|' read -r message plan; do
		refused "$message" "SET flowloss.plan = '$plan'" "$two AND z = 1"
	done <<-'PLANS'
		leaves out "b"|SeqScan(a)
		scanned twice|HashJoin(SeqScan(a) SeqScan(a))
		takes 2 arguments|HashJoin(SeqScan(a))
		takes 1 argument|Sort
		not a supported scan|Teleport(a b)
		no such index|HashJoin(SeqScan(a) IndexScan(b a_x))
		cannot use the index|HashJoin(SeqScan(a) IndexScan(b b_a variant(9)))
		only in a BitmapHeapScan|HashJoin(SeqScan(a) IndexScan(b b_z))
		only the inner side of a NestLoop|HashJoin(SeqScan(a) IndexScan(b b_a using(a)))
		only the inner side of a NestLoop|NestLoop(IndexScan(b b_a using(a)) SeqScan(a))
		Memoize needs|NestLoop(SeqScan(a) Memoize(SeqScan(b)))
		no such sort key|MergeJoin(SeqScan(a) SeqScan(b) sort(9))
		too few sortable|MergeJoin(SeqScan(a) SeqScan(b) sort())
		do not fit the query|Sort(HashJoin(SeqScan(a) SeqScan(b)))
		not proved|Empty()
		no index yields|MinMax()
	PLANS
}

join_rows='[nodes | select(."Join Type") | ."Plan Rows"]'

@test "a view stands for its tables, which may also be listed one by one" {
	local query='SELECT * FROM v, c WHERE c.b_id = v.id'
	run explained "$join_rows" "SET flowloss.confine = on" "SET flowloss.rows = 'v=7; c; c v=9'" "$query"
	assert_output '[9,7]'
	run explained "$join_rows" "SET flowloss.confine = on" "SET flowloss.rows = 'a;b;c; b c=7; a b c=9'" "$query"
	assert_output '[9,7]'
	run explained "$join_rows" "SET flowloss.rows = 'a=7'" 'SELECT * FROM v a'
	assert_output '[7]'
	run explained "$join_rows" "SET flowloss.rows = 'a b=8'" 'SELECT * FROM v a'
	assert_output '[8]'
	refused "both .* and the view" "SET flowloss.rows = 'v=7; b=3'" "$query"
}

@test "partitioned tables, subqueries and functions get their rows" {
	run explained '[nodes | select(."Node Type" == "Append" or .Alias == "f" or .Strategy) | ."Plan Rows"] | sort' \
		"SET flowloss.rows = 'p=70; f=5'" 'SELECT * FROM p, generate_series(1, 99) f WHERE f = p.id'
	assert_output '[5,70]'
	run explained '."Plan Rows"' "SET flowloss.rows = 's=3'" \
		'SELECT * FROM (SELECT x, count(*) AS n FROM a GROUP BY x OFFSET 0) s WHERE n > 1'
	assert_output 3
}

@test "a partitionwise join gets its rows" {
	for confine in off on; do
		for rows in 20 21 22 123457; do
			run explained '[."Node Type", ."Plan Rows"]' "SET enable_partitionwise_join = on" \
				"SET flowloss.confine = $confine" "SET flowloss.rows = 'p; q; p q=$rows'" \
				'SELECT * FROM thirds p JOIN thirds q USING (id)'
			assert_output "[\"Append\",$rows]"
		done
	done
}

@test "a join under a condition that uses no table gets its rows" {
	for confine in off on; do
		for join in 'JOIN b' 'LEFT JOIN b' 'FULL JOIN b' 'LEFT JOIN f b'; do
			run explained "$join_rows" "SET flowloss.confine = $confine" "SET flowloss.rows = 'a; b; a b=77'" \
				"SELECT * FROM a $join ON b.a_id = a.id WHERE current_user <> 'nobody'"
			assert_output '[77]'
		done
	done
}

@test "rows reach every query block by its number, and last_rows keeps the listed order" {
	local rows="SET flowloss.rows = '3: a b=33; 1: c w=11; 2: a b=22; a=2'"
	local query="WITH w AS MATERIALIZED ($two) SELECT * FROM w, c WHERE c.id = w.x + (SELECT max(z) FROM ($two) s)"
	run explained "$join_rows | sort" "$rows" "$query"
	assert_output '[11,22,33]'
	run session "$rows" "EXPLAIN $query" "SHOW flowloss.last_rows"
	assert_regex "${lines[-1]}" '^33 [0-9.]+;11 [0-9.]+;22 [0-9.]+;2 [0-9.]+$'
}

@test "the arms of a UNION get their rows, or the error says how to give them" {
	run explained '[nodes | ."Plan Rows"]' "SET flowloss.rows = 'a=5; d=6'" \
		'SELECT id FROM a UNION ALL SELECT id FROM d'
	assert_output '[11,5,6]'
	for operation in UNION 'UNION ALL' EXCEPT; do
		run explained "$join_rows" "SET flowloss.rows = '2: a b=5; 3: a b=6'" "$two $operation $two"
		assert_output '[5,6]'
		refused "UNION.*HINT: .*numbers" "SET flowloss.rows = 'a b=5'" "$two $operation $two"
	done
}

@test "a self-join on a key gets its rows" {
	run explained "$join_rows" "SET flowloss.rows = 'a o=77'" 'SELECT * FROM a JOIN a o USING (id)'
	assert_output '[77]'
}

@test "a failed pin leaves the planner's settings as they were" {
	run psql -qXAt -d module -c "LOAD 'flowloss'" -c "SET flowloss.plan = 'Limit(SeqScan(a))'" \
		-c "SELECT * FROM a ORDER BY y" -c "SHOW enable_sort" -c "SHOW join_collapse_limit"
	assert_output --partial "cannot pin"
	assert_equal "${lines[*]: -2}" "on 8"
}

@test "the queries inside a function are left alone" {
	run session "SET flowloss.rows = 'a=5'" "SELECT size_of_d() FROM a WHERE id = size_of_d()"
	assert_output 300
}

@test "no statement that another one causes is reached" {
	psql -qX -d module -v ON_ERROR_STOP=1 <<-'SQL'
		CREATE TABLE late (id int REFERENCES a DEFERRABLE INITIALLY DEFERRED);
		CREATE TABLE ruled (id int);
		CREATE RULE copy AS ON INSERT TO ruled DO ALSO INSERT INTO late SELECT id FROM d WHERE id = 1;
		CREATE DOMAIN checked AS int CHECK (VALUE < size_of_d());
		CREATE PROCEDURE look() LANGUAGE sql AS 'SELECT 1 FROM d';
		CREATE FUNCTION react() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM FROM d; RETURN NEW; END';
		CREATE TRIGGER react BEFORE INSERT ON late FOR EACH ROW EXECUTE FUNCTION react();
	SQL
	while read -r statement; do
		run -0 session "SET flowloss.rows = 's=5'" "$statement"
	done <<-'SQL'
		BEGIN; INSERT INTO late SELECT id FROM a s WHERE id <= 10; COMMIT
		INSERT INTO late SELECT id FROM a s WHERE id <= 10
		INSERT INTO late VALUES (1)
		INSERT INTO late VALUES (1), (2)
		INSERT INTO ruled VALUES (1)
		COPY late FROM PROGRAM 'echo 1'
		ALTER TABLE ruled ADD FOREIGN KEY (id) REFERENCES a
		ALTER TABLE ruled ADD CHECK (id < size_of_d())
		DO 'BEGIN PERFORM FROM d; END'
		CALL look()
		SELECT '1'::checked
		PREPARE q(int) AS SELECT $1; EXECUTE q(size_of_d())
		PREPARE q AS SELECT 1 FROM d; DO 'BEGIN EXECUTE $$EXECUTE q$$; END'
		SELECT * FROM p s WHERE id = size_of_d()
	SQL
	assert_equal "$(session 'SELECT count(*) FROM late')" 25
}

@test "a pinned plan does not stick to a foreign key's check" {
	psql -qX -d module -c 'CREATE TABLE checked_late (id int REFERENCES a DEFERRABLE INITIALLY DEFERRED)'
	run -0 session BEGIN "INSERT INTO checked_late SELECT generate_series(1, 20)" \
		"SET LOCAL flowloss.plan = 'SeqScan(x)'" "SET CONSTRAINTS ALL IMMEDIATE" "RESET flowloss.plan" \
		"SELECT seq_scan, idx_scan FROM pg_stat_xact_user_tables WHERE relname = 'a'"
	assert_output '0|20'
}

@test "every way in which a client sends a query is reached" {
	while read -r statement; do
		run -0 session "PREPARE q AS $two AND false" "SET flowloss.rows = 'a'" "$statement" "SHOW flowloss.last_rows"
		assert_regex "${lines[-1]}" '^[0-9]+ [0-9.]+$'
	done <<-SQL
		EXECUTE q
		EXPLAIN EXECUTE q
		CREATE TEMP TABLE t AS EXECUTE q
		CREATE TEMP TABLE t AS $two
		COPY ($two LIMIT 1) TO STDOUT
		DECLARE c CURSOR WITH HOLD FOR $two
		EXPLAIN UPDATE a SET x = 1
		EXPLAIN DELETE FROM a USING b WHERE b.a_id = a.id
		EXPLAIN MERGE INTO a USING b ON b.id = a.id WHEN MATCHED THEN DELETE
	SQL
}

@test "random queries of every shape keep their plan and their rows when pinned under other counts" {
	createdb pins
	export PGDATABASE=pins PGOPTIONS='-c max_parallel_workers_per_gather=0 -c jit=off'
	psql -qXAt -v ON_ERROR_STOP=1 -f "$FIXTURES/random-joins.sql" -f - <<-'SQL'
		CREATE TABLE queries AS SELECT n, (q).* FROM (SELECT n, random_query() q FROM generate_series(1, 250) n OFFSET 0) drawn;
		SELECT sql || ';' FROM queries ORDER BY n \g stock.sql
		SELECT format($$SET flowloss.plan = ''; SET flowloss.rows = %L; EXPLAIN %s \g /dev/null
			SELECT current_setting('flowloss.last_plan') AS chosen \gset
			SET flowloss.plan = :'chosen'; SET flowloss.rows = %L; %2$s;
			SELECT :'chosen' WHERE current_setting('flowloss.last_plan') <> :'chosen';
			\warn :chosen$$, random_counts(aliases), sql, random_counts(aliases))
		FROM queries ORDER BY n \g pinned.sql
	SQL
	psql -qXAt -v ON_ERROR_STOP=1 -f stock.sql >stock
	psql -qXAt -v ON_ERROR_STOP=1 -c "LOAD 'flowloss'" -f pinned.sql >pinned 2>plans || fail "$(tail -n 3 plans)"
	diff stock pinned
	for node in MergeAppend Append HashDistinct Memoize MergeJoin BitmapOr '[ (]Scan'; do
		grep -q "$node(" plans || fail "no plan has $node"
	done
}

@test "the hooks of an extension loaded earlier are still called" {
	local library=$FLOWLOSS_CACHE/witness.so
	cc -shared -fPIC -I "$("${PG_CONFIG:-pg_config}" --includedir-server)" \
		-idirafter "$ROOT/lib/extension/fallback" -o "$library" -x c - <<-'C'
		#include "postgres.h"
		#include "fmgr.h"
		#include "optimizer/paths.h"
		#include "optimizer/planner.h"
		PG_MODULE_MAGIC;
		static void scan(PlannerInfo *p, RelOptInfo *r, Index i, RangeTblEntry *e)
		{ elog(NOTICE, "scan of %.0f", r->rows); }
		static void join(PlannerInfo *p, RelOptInfo *r, RelOptInfo *o, RelOptInfo *i, JoinType t, JoinPathExtraData *x)
		{ elog(NOTICE, "join of %.0f", r->rows); }
		static RelOptInfo *search(PlannerInfo *p, int n, List *l)
		{ elog(NOTICE, "search"); return standard_join_search(p, n, l); }
		static void upper(PlannerInfo *p, UpperRelationKind k, RelOptInfo *i, RelOptInfo *o, void *x)
		{ elog(NOTICE, "upper"); }
		static PlannedStmt *plan(Query *q, const char *s, int o, ParamListInfo p)
		{ elog(NOTICE, "planner"); return standard_planner(q, s, o, p); }
		void _PG_init(void)
		{
			set_rel_pathlist_hook = scan; set_join_pathlist_hook = join; join_search_hook = search;
			create_upper_paths_hook = upper; planner_hook = plan;
		}
	C
	chmod 755 "$library"
	psql -qX -d module -c "LOAD '$library'" -c "LOAD 'flowloss'" \
		-c "SET flowloss.rows = 'a=3; b=4; a b=5'" -c "EXPLAIN $two" 2>notices >/dev/null
	assert_equal "$(sed 's/NOTICE: *//' notices | paste -sd,)" \
		"planner,scan of 3,scan of 4,search,join of 5,join of 5,upper"
}
