# Templates written in a line or two, for the tests of ceb-gen.
# shellcheck shell=bash

# template SQL RULE...: writes t.toml. A rule is its fields, with " | " between them.
template() {
	printf "[base_sql]\nsql = '''\n%s\n'''\n[[templates]]\n" "$1" >t.toml
	local rule
	for rule in "${@:2}"; do
		[[ $rule == '[['* ]] || echo '[[templates.predicates]]'
		printf '%s\n' "${rule// | /$'\n'}"
	done >>t.toml
}

# listed KEY COLUMN PRED_TYPE OPTIONS, sampled KEY COLUMN PRED_TYPE SQL: print a rule.
listed() {
	printf 'type = "list" | keys = ["%s"] | columns = ["%s"] | pred_type = "%s" | options = %s' "$@"
}

sampled() {
	printf "type = 'sql' | keys = ['%s'] | columns = ['%s'] | pred_type = '%s' | sql = '''%s '''" "$@"
}

# What follows WHERE in each distinct query of t.toml, sorted.
conditions() {
	ceb-gen -q -n 1000 "$@" t.toml | jq -r '.sql | sub(".*? WHERE "; "")' | LC_ALL=C sort
}

# The results of all the distinct queries of t.toml, sorted, on one line.
results() {
	ceb-gen -q -n 1000 "$@" t.toml | jq -r '.sql + ";"' | psql -XAtq -v ON_ERROR_STOP=1 |
		LC_ALL=C sort | paste -sd ' '
}

lines() {
	printf '%s\n' "$@"
}
