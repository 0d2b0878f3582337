# Choosing records and sub-plans for the experiments.

def first_of_each_template($count):
	foreach inputs as $record ({};
		.[$record.template | tostring] += 1;
		select(.[$record.template | tostring] <= $count) | $record);

# The query named $id or, by default, the first that has a choice of plans and is quick to sweep.
def shape_query($id):
	def suits:
		if $id != "" then .id == $id
		else (.tables | length) >= 4 and (.subplans | length) <= 1000
			and all(.cards.true[]; . != null) and .cards.true[-1] > 0
		end;
	first(inputs | select(.error == null and suits))
	// error(if $id != "" then "SHAPE_QUERY: no labelled record has the id \($id)"
		else "no small query has 4 or more tables and a result: name one with SHAPE_QUERY" end);

# Sets "vary" to the first join of the optimal plan, the largest two-table join that the plan
# avoids, and the plan's second join.
def choose_subplans:
	.scores.true.path as $path
	| ([.subplans, .cards.true] | transpose
		| map(select((.[0] | gsub("\"[^\"]*\""; "x") | split(" ") | length) == 2 and .[0] != $path[1]))
		| max_by(.[1])[0]) as $avoided
	| .vary = ([$path[1], $avoided, $path[2]] | map(values))
	| if (.vary | length) < 2 then error("\(.id): loss shapes need 3 or more tables") else . end;
