#!/usr/bin/env bash
# The extension with very many tables or partitions (both synthetic), and with outdated synopses.
set -euo pipefail
# shellcheck source=tests/bench/extension.bash
source "${BASH_SOURCE[0]%/*}/extension.bash"

as_records() {
	jq -Rc '{sql: .}'
}

start_default_server
export PGDATABASE=many
createdb many
loaded sql -o /dev/null <<'END'
CREATE EXTENSION flowloss;
SELECT format('CREATE TABLE t%s AS SELECT id, id * id %% 997 AS parent, id %% 50 AS a, md5(id::text) AS b
	FROM generate_series(1, 1000) AS id', n), format('CREATE UNIQUE INDEX ON t%s (id)', n)
FROM generate_series(1, 2000) AS n \gexec
ANALYZE;
END
sql -c "SELECT format('SELECT count(*) FROM t%s w JOIN t%s x ON x.parent = w.id JOIN t%s y ON y.parent = x.id '
	'JOIN t%s z ON z.parent = y.id WHERE w.a < 10 AND x.b > ''8'' AND y.b <> ''c'' AND z.a = 3', n, n + 1, n + 2, n + 3)
	FROM generate_series(1, 2000, 4) AS n" | as_records >all.jsonl
analyze_after <all.jsonl
head -n 50 all.jsonl >some.jsonl
check_planning "2,000 tables" some.jsonl
target "the cache after reading all $(sql -c 'SELECT count(*) FROM flowloss.status') synopses, MB, against flowloss.cache_size" "$({
	jq -r '"EXPLAIN \(.sql);"' all.jsonl
	echo "SELECT round(sum(total_bytes) / 2.0 ^ 20, 1) FROM pg_backend_memory_contexts WHERE name = 'flowloss synopsis';"
} | loaded sql | tail -n 1)" '<=' 32

export PGDATABASE=partitions
createdb partitions
loaded sql -o /dev/null <<'END'
CREATE EXTENSION flowloss;
CREATE TABLE owners AS SELECT id, id % 20 AS region FROM generate_series(1, 5000) AS id;
CREATE UNIQUE INDEX ON owners (id);
CREATE TABLE events (day int, owner int, size int) PARTITION BY RANGE (day);
SELECT format('CREATE TABLE events_%s PARTITION OF events FOR VALUES FROM (%s) TO (%s)', n, n, n + 1)
FROM generate_series(0, 999) AS n \gexec
INSERT INTO events SELECT n % 1000, 1 + n::bigint * n % 4999, n % 97 FROM generate_series(1, 200000) AS n;
CREATE INDEX ON events (owner);
ANALYZE;
END
for days in 1 30 1000; do
	for region in 1 2 3; do
		echo "SELECT count(*) FROM owners o JOIN events e ON e.owner = o.id WHERE o.region = $region AND e.size < 9 AND e.day < $days"
	done | as_records >some.jsonl
	((days > 1)) || analyze_after <some.jsonl
	check_planning "$days of 1,000 partitions" some.jsonl
done

need_data
use stats
generate stats 1 1000 | analyze_after
generate stats "${QUERIES:-4}" "${SEED:-1}" >old.jsonl
# The site's history happens again, six years later and with other ids. No statistics are renewed.
sql <<'END'
INSERT INTO users SELECT id + 200000, reputation, creationdate + '6 years', views, upvotes, downvotes FROM users;
INSERT INTO posts SELECT id + 200000, posttypeid, creationdate + '6 years', score, viewcount, owneruserid + 200000,
	answercount, commentcount, favoritecount, lasteditoruserid + 200000 FROM posts;
INSERT INTO postlinks SELECT id + 4000000, creationdate + '6 years', postid + 200000, relatedpostid + 200000, linktypeid
	FROM postlinks;
INSERT INTO badges SELECT id + 200000, userid + 200000, date + '6 years' FROM badges;
INSERT INTO tags SELECT id + 200000, count, excerptpostid + 200000 FROM tags;
END
jq -c '.sql |= gsub("\u0027(?<year>20[01][0-9])-"; "\u0027\(.year | tonumber + 6)-") | .sql |= gsub("-02-29"; "-02-28")' \
	old.jsonl >new.jsonl
for dates in old new; do
	ROUNDS=${ROUNDS:-1} LIMIT=${LIMIT:-5} loaded wall_clock "$dates.jsonl" stock flowloss >times.jsonl
	stock=$(total_ms times.jsonl stock)
	target "STATS doubled, queries on the $dates dates, total time over the stock planner's $stock ms" \
		"$(ratio "$(total_ms times.jsonl flowloss)" "$stock")" '<=' 1
done
