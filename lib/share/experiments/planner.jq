# The table of planner.mk. Its inputs are named EXPERIMENT/DATABASE.SYNOPSIS.SEED.jsonl.
def mean: add / length;
def fixed: . * 1000 | round | "\(. / 1000 | floor).\(. % 1000 + 1000 | tostring | .[1:])";
def signed: if . < 0 then "-" + (-. | fixed) else "+" + fixed end;
def row: [., [9, 9, 15, 15, 15, 8, 8]] | transpose | map(.[0] + " " * ([.[1] - (.[0] | length), 1] | max))
  | add | sub(" +$"; "");

# One trial's total PPC for each estimator, over that with true counts.
def relative: map(.scores) as $scores
  | reduce ("synopsis", "qerror", "flowloss") as $name ({};
      .[$name] = ($scores | map(.[$name].ppc) | add) / ($scores | map(.["true"].ppc) | add));

"PPC relative to true counts: the mean over the seeds, and the worst seed. The last two",
"columns are the most that a seed's model is behind the synopsis that it corrects.",
(["database", "synopsis", "uncorrected", "Q-Error", "Flow-Loss", "Q-Error", "Flow-Loss"] | row),
([inputs | .trial = (input_filename | split("/")[-1] | split(".")[:3])]
  | group_by(.trial[:2])[]
  | (group_by(.trial) | map(relative)) as $trials
  | .[0].trial[:2]
    + [("synopsis", "qerror", "flowloss") as $name | $trials | map(.[$name]) | "\(mean | fixed) \(max | fixed)"]
    + [("qerror", "flowloss") as $name | $trials | map(.[$name] - .synopsis) | max | signed]
  | row)
