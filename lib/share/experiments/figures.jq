# The numbers behind each figure, as tab-separated columns under a row of headings. Names from
# the workload reach gnuplot only as such data, never as part of a script.

# gnuplot would take a straight double quote for the start of a quoted field.
def tsv: map(if type == "string" then gsub("\""; "”") else . // "NaN" end) | @tsv;

# For bars.gp and lines.gp, from a list of {x, series, y, sd}: a row for each x, and for each
# series a column of values and one of deviations. Both keep their order of appearance.
def columns:
	def distinct(f): reduce (.[] | f) as $value ([]; if index([$value]) then . else . + [$value] end);
	distinct(.series) as $series
	| (["x", ($series[] | ., "sd")] | tsv),
	  (distinct(.x)[] as $x
		| [$x, ($series[] as $name | map(select(.x == $x and .series == $name))[0] | .y, .sd)]
		| tsv);

# From a report, or one of its groups: {name, y, sd} for each estimator but the truth.
def relative($metric):
	.spread as $spread
	| .estimators | to_entries[] | select(.key != "true")
	| {name: .key, y: .value[$metric].relative, sd: $spread[.key][$metric].relative};

def by_estimator($metric): [input | relative($metric) | .x = .name | .series = ""] | columns;

def each_split($metric):
	input.groups | to_entries[]
	| {x: (.key | capture("(?<seed>[0-9]+)\\.jsonl$").seed)} + (.value | relative($metric));

def by_split($metric): [each_split($metric) | .series = .name | del(.sd)] | columns;

def loss_ratio($metric):
	[each_split($metric)] as $all
	| [$all[] | select(.name | endswith("-flowloss")) | (.name | rtrimstr("-flowloss")) as $model
		| .x as $x | ($all[] | select(.x == $x and .name == $model + "-qerror").y) as $twin
		| {x, series: $model, y: (.y / $twin)}]
	| columns;

def by_ablation($metric):
	[input | relative($metric) | select(.name | test("-(qerror|flowloss)"))
		| (.name | split("-without-")) as [$recipe, $group]
		| .x = ($group // "none") | .series = $recipe]
	| columns;

def curves(statistic):
	[inputs | (input_filename | capture("(?<name>[^/]*)\\.epochs").name) as $recipe
		| ("valid", "test") as $split | select(.[$split])
		| {x: .epoch, series: "\($recipe), \($split)", y: (.[$split] | statistic)}]
	| columns;

# A swept record's loss against the truth's. Its Q-Error is the mean over the varied sub-plans.
def swept($metric):
	if $metric == "qerror" then .sweep.exponents | map(pow(2; fabs)) | add / length
	elif .scores.true[$metric] > 0 then .scores.sweep[$metric] / .scores.true[$metric]
	else null
	end;

def sweep_lines($metric):
	[inputs | select(.error == null)
		| {x: .sweep.exponents[0], series: .sweep.subplans[0], y: swept($metric)}]
	| columns;

# For heat.gp: the headings are the two sub-plans.
def sweep_grid($metric):
	[inputs | select(.error == null)]
	| (.[0].sweep.subplans + [$metric] | tsv), (.[] | .sweep.exponents + [swept($metric)] | tsv);

# For scatter.gp: a point for each query and estimator.
def pairs($x; $y):
	([$x, $y] | tsv),
	(inputs | select(.error == null) | .scores[] | select(.[$x] > 0 and .[$y] > 0) | [.[$x], .[$y]] | tsv);
