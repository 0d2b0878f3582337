# The experiments of "Flow-Loss: Learning Cardinality Estimates That Matter", on your workload.
# Run it in an empty folder; flowloss-experiments(7) describes every variable and result.
#
#   make -f THIS_FILE DATABASE=mydb TEMPLATES=folder
#   make -f THIS_FILE WORKLOAD=labelled.jsonl [OTHER=another.jsonl]

# Inputs.
WORKLOAD =
TEMPLATES =
DATABASE =
OTHER =

# Size.
QUERIES = $(if $(TEMPLATES),100)
MODELS = fcnn mscn
LOSSES = qerror prioritized flowloss
SEEDS = 1 2 3
SPLITS = 1 2 3 4 5 6 7 8 9 10
UNSEEN_MODELS = $(MODELS)
STUDY_MODEL = $(firstword $(MODELS))
STUDY_SEEDS = $(firstword $(SEEDS))
STUDY_SPLIT = $(firstword $(SPLITS))
WITHOUT = tables joins predicates postgres graph
EPOCHS =
WIDTH =
DEPTH =
DEFAULT_OPTIONS = $(size_options)
RUNTIME_QUERIES = 50
SHAPE_QUERY =
SHAPE_STEPS = 10

# How the programs run.
JOBS =
ALLOW_FAILED =
GEN_OPTIONS =
LABEL_OPTIONS =
WANDERJOIN_OPTIONS =
PPC_OPTIONS =
RUNTIME_OPTIONS =

quote = '$(subst ','\'',$1)'

# Recipes read paths and the connection string from the environment, so that a space or a quote
# in one does no harm and make never echoes a password.
HERE := $(shell cd "$$(dirname $(call quote,$(strip $(MAKEFILE_LIST))))" && pwd)
PATH := $(HERE)/../../../bin:$(PATH)
export HERE PATH WORKLOAD TEMPLATES DATABASE OTHER SHAPE_QUERY

SHELL = bash
.SHELLFLAGS = -e -o pipefail -c
MAKEFLAGS += --no-builtin-rules
.DELETE_ON_ERROR:
.SECONDARY:

ifneq ($(words $(if $(WORKLOAD),x) $(if $(TEMPLATES),x)),1)
$(error give either WORKLOAD=FILE, or TEMPLATES=FOLDER and DATABASE=CONNINFO: see flowloss-experiments(7))
endif
ifeq ($(WORKLOAD)$(DATABASE),)
$(error TEMPLATES needs a database to sample and count in: add DATABASE=CONNINFO)
endif
require = $(if $($1),$(if $(shell test $2 $(call quote,$($1)) && echo yes),,$(error $1: $($1): no such $3)))
$(call require,WORKLOAD,-f,file)
$(call require,OTHER,-f,file)
$(call require,TEMPLATES,-d,folder)
$(foreach name,MODELS LOSSES SEEDS SPLITS,$(if $($(name)),,$(error $(name) is empty)))

# Which experiments can run -------------------------------------------------------------------

with_database = wanderjoin costs runtime
experiments = workload seen unseen $(if $(OTHER),transfer) ablation curves shapes \
	$(if $(DATABASE),$(with_database))
left_out = $(filter-out $(experiments),transfer $(with_database))
reason = $(if $(filter transfer,$1),it needs a second workload (OTHER),it needs a database (DATABASE))

.PHONY: all $(experiments) $(left_out) changed
all: index.html $(left_out)
	@echo "The results are in $$PWD/index.html"

$(left_out):
	@echo '$@ is left out: $(call reason,$@)'

# Building blocks -----------------------------------------------------------------------------

# A step holds a shared lock, so that measuring run times, which takes it exclusively, has the
# machine to itself under make -j. It writes to a scratch name, renamed once all went well.
begin = mkdir -p $(@D); exec 9>>.lock; flock $(or $1,--shared) 9;
finish = | cat >$@.part; mv $@.part $@

# Status 1 from a filter means that it marked some record as failed.
run = $(if $(ALLOW_FAILED),{ $1 $(jobs) || [ $$? = 1 ]; },$1 $(jobs))
jobs = $(if $(JOBS),-j $(JOBS))
connect = -d "$$DATABASE"
ppc = $(call run,ppc $(connect) $(PPC_OPTIONS) $1)
query = jq -L "$$HERE" $1 'include "$2"; $3'
cost = $(if $(DATABASE),ppc,pcost)
cost_name = $(if $(DATABASE),PPC,P-Cost)

# $(call remember,NAME,VALUE) is a prerequisite that is renewed whenever VALUE changes.
remember = settings/$1$(eval $(call remember_rule,$1,$(firstword $(shell cksum <<<$(call quote,$(strip $2))))))
define remember_rule
settings/$1: $(if $(filter $2,$(shell cat settings/$1 2>/dev/null)),,changed)
	@mkdir -p $$(@D); echo $2 >$$@
endef
fingerprint = $(if $1,$(shell find -L $(call quote,$1) -type f -printf '%p %s %T@\n' | sort))

# The workload --------------------------------------------------------------------------------

ifdef TEMPLATES
queries.jsonl: $(call remember,queries,$(call fingerprint,$(TEMPLATES)) $(QUERIES) $(GEN_OPTIONS))
	$(begin) $(call run,ceb-gen $(connect) -n $(QUERIES) $(GEN_OPTIONS) "$$TEMPLATES"/*.toml) \
		| $(call run,plangraph $(connect)) $(finish)

records/labelled.jsonl: queries.jsonl $(call remember,labels,$(LABEL_OPTIONS))
	$(begin) $(call run,ceb-label $(connect) $(LABEL_OPTIONS)) <$< $(finish)

labelled = records/labelled.jsonl
workload_ready = $(labelled)
else ifneq ($(QUERIES),)
records/labelled.jsonl: $(call remember,sample,$(call fingerprint,$(WORKLOAD)) $(QUERIES))
	$(begin) $(call query,-nc,records,first_of_each_template($(QUERIES))) <"$$WORKLOAD" $(finish)

labelled = records/labelled.jsonl
workload_ready = $(labelled) $(call remember,workload,sampled)
else
labelled = "$$WORKLOAD"
workload_ready = $(call remember,workload,$(call fingerprint,$(WORKLOAD)))
endif
workload_ready := $(workload_ready)

records/wanderjoin.jsonl: $(workload_ready) $(call remember,wanderjoin,$(WANDERJOIN_OPTIONS))
	$(begin) $(call run,wanderjoin $(connect) $(WANDERJOIN_OPTIONS)) <$(labelled) $(finish)

# A trial is seen-SEED (one split by query; the seed is the model's) or unseen-SEED (the seed also
# chooses the templates) or sample-SEED (it also chooses the training queries). Splits are made again
# when needed, as a copy would be a whole workload.
seed = $(lastword $(subst -, ,$1))
split = $(call run,ceb-split $(if $(filter seen-%,$1),--by query --seed 1,\
	--by $(if $(filter sample-%,$1),query,template) --seed $(call seed,$1))) <$2
is_test = -F '"split":"test"'
seen_trials = $(SEEDS:%=seen-%)
unseen_trials = $(SPLITS:%=unseen-%)
first_seen = $(firstword $(seen_trials))
study_unseen = unseen-$(STUDY_SPLIT)

# Models: models/TRIAL/RECIPE.model -----------------------------------------------------------

# A recipe is default, default-qerror, default-postgres, MODEL-LOSS, MODEL-LOSS-wanderjoin or MODEL-LOSS-without-GROUP.
size_options = $(if $(EPOCHS),--epochs $(EPOCHS)) $(if $(WIDTH),--width $(WIDTH)) \
	$(if $(DEPTH),--depth $(DEPTH))
paper_options = --paper --model $(word 1,$1) --loss $(word 2,$1) $(size_options) \
	$(if $(filter wanderjoin,$1),--truth wanderjoin) \
	$(if $(filter without,$1),--without $(lastword $1)) \
	$(if $(filter prioritized,$1),$(if $(DATABASE),$(connect)))
default_options = $(DEFAULT_OPTIONS) $(if $(filter %-qerror,$1),--loss qerror) \
	$(if $(filter %-postgres,$1),--cost postgres)
recipe_options = $(if $(filter default%,$1),$(call default_options,$1),$(call paper_options,$(subst -, ,$1)))
recipes = $(foreach model,$1,$(addprefix $(model)-,$2))
study_recipes = $(call recipes,$(STUDY_MODEL),qerror flowloss)

# $(call model_rule,TRIAL,RECIPE,RECORDS,THEIR PREREQUISITES,--curves or nothing)
define model_rule
models/$1/$2.model: $4 $(call remember,$1.$2,$(call recipe_options,$2) $5)
	$$(begin) $$(call split,$1,$3) $(if $5,,| grep -v $$(is_test)) \
		| ceb-train $$(jobs) $$(strip $$(call recipe_options,$2)) $5 --seed $(call seed,$1) \
		-o $$@.part >models/$1/$2.epochs.jsonl; mv $$@.part $$@
endef
learns_wanderjoin = $(filter %-wanderjoin,$1)
draws_curves = $(and $(filter $(study_unseen),$1),$(filter $(study_recipes),$2),--curves)
define_model = $(if $(filter $1/$2,$(defined_models)),,$(eval defined_models += $1/$2) \
	$(eval $(if $(call learns_wanderjoin,$2), \
	$(call model_rule,$1,$2,records/wanderjoin.jsonl,records/wanderjoin.jsonl), \
	$(call model_rule,$1,$2,$$(labelled),$(workload_ready),$(call draws_curves,$1,$2)))))
models = $(foreach recipe,$2,$(call define_model,$1,$(recipe)) models/$1/$(recipe).model)

# Scores: scored/EXPERIMENT/TRIAL.jsonl holds the test records with every recipe's estimates ---

test_records = $(call split,$1,$(labelled)) | grep $(is_test)
other_records = $(call run,ceb-split --all test) <"$$OTHER"
other_ready := $(call remember,other,$(call fingerprint,$(OTHER)))
scoring_ready := $(call remember,scoring,$(cost) $(PPC_OPTIONS))
predict = $(foreach recipe,$2,| $(call run,ceb-predict models/$1/$(recipe).model --as $(recipe)))

# $(call scored_rule,EXPERIMENT,TRIAL,RECIPES,test or other)
define scored_rule
scored/$1/$2.jsonl: $(call models,$2,$3) $(scoring_ready) $($4_ready) $(call remember,$1.$2,$3)
	$$(begin) $$(call $4_records,$2) $$(call predict,$2,$3) \
		| $$(call run,flowloss --plans) $(if $(DATABASE),| $$(call ppc,--plans)) $$(finish)
endef
scored = $(foreach trial,$2,$(eval $(call scored_rule,$1,$(trial),$3,$(or $4,test))) scored/$1/$(trial).jsonl)

# Reports: tables/NAME.html, written after the .txt, .json, .csv and .md beside it ------------

# $(call report_rule,NAME,RECORD FILES,OPTIONS)
define report_rule
tables/$1.html: $2 $(call remember,$1.report,$2)
	$$(begin) rm -f $$@; ceb-report $$(jobs) $3 --save tables/$1 $2 >/dev/null
endef
report = $(eval $(call report_rule,$1,$(strip $2),$3)) tables/$1.html

# Figures: figures/NAME.svg, drawn from figures/NAME.tsv --------------------------------------

# $(call figure,NAME,SOURCES,FUNCTION OF figures.jq,GNUPLOT SCRIPT,TITLE,X LABEL,Y LABEL)
define figure_rule
figures/$1.tsv: $2 $(call remember,$1.figure,$2 $3)
	$$(begin) $$(call query,-nr,figures,$(strip $3)) \
		$(patsubst %.model,%.epochs.jsonl,$(2:.html=.json)) $$(finish)
figures/$1.svg: figures/$1.tsv
	$$(begin) GNUPLOT_LIB="$$$$HERE/../charts" gnuplot -c $(strip $4).gp $$< '$(strip $5)' '$(strip $6)' '$(strip $7)' $$(finish)
endef
figure = $(eval $(call figure_rule,$1,$(strip $2),$3,$4,$5,$6,$7)) figures/$1.svg
relative = $(cost_name) relative to the optimum
cost_figure = $(call figure,$1,tables/$1.html,by_estimator("$(cost)"),bars,$2,,$(relative))

# The experiments -----------------------------------------------------------------------------

tables/workload.html: $(workload_ready)
	$(begin) rm -f $@; $(call run,flowloss --plans) <$(labelled) \
		| ceb-report $(jobs) --by template --save tables/workload >/dev/null
workload_results := tables/workload.html

seen_recipes = $(call recipes,$(MODELS),$(LOSSES)) default
seen_results := $(call report,seen,$(call scored,seen,$(seen_trials),$(seen_recipes)),--seeds --by template) \
	$(call cost_figure,seen,Seen templates)

unseen_recipes = $(call recipes,$(UNSEEN_MODELS),qerror flowloss) default
unseen_results := $(call report,unseen,$(call scored,unseen,$(unseen_trials),$(unseen_recipes)),--seeds --by file) \
	$(call cost_figure,unseen,Unseen templates) \
	$(call figure,unseen-splits,tables/unseen.html,by_split("$(cost)"),bars,\
		Unseen templates by split,split,$(relative)) \
	$(call figure,unseen-gain,tables/unseen.html,loss_ratio("$(cost)"),bars,\
		Flow-Loss against Q-Error training,split,$(cost_name) ratio (under 1: Flow-Loss wins))

transfer_results := $(call report,transfer,$(call scored,transfer,$(seen_trials),$(seen_recipes),other),--seeds) \
	$(call cost_figure,transfer,Tested on the other workload)

# These two are about the default recipe, not the paper, and run only when they are named.
.PHONY: losses samples
losses_recipes = default default-qerror $(if $(DATABASE),default-postgres)
losses: $(call report,losses,$(call scored,losses,$(unseen_trials),$(losses_recipes)),--seeds --by file)
samples: $(if $(OTHER),$(call report,samples,$(call scored,samples,$(SPLITS:%=sample-%),default,other),--seeds --by file))
	$(if $(OTHER),,$(error samples needs a second workload: add OTHER=FILE))

wanderjoin_recipes = $(study_recipes) $(study_recipes:=-wanderjoin)
wanderjoin_results := $(call report,wanderjoin,$(call scored,wanderjoin,$(STUDY_SEEDS:%=seen-%),$(wanderjoin_recipes)),--seeds) \
	$(call cost_figure,wanderjoin,Wander-join labels against true ones)

ablation_recipes = $(study_recipes) $(call recipes,$(study_recipes),$(WITHOUT:%=without-%))
ablate = $(call report,ablation-$1,$(call scored,ablation-$1,$2,$(ablation_recipes),$3),--seeds) \
	$(call figure,ablation-$1,tables/ablation-$1.html,by_ablation("$(cost)"),bars,\
		Ablation: $1,features left out,$(relative))
ablation_results := $(call ablate,seen,$(STUDY_SEEDS:%=seen-%)) $(call ablate,unseen,$(study_unseen)) \
	$(if $(OTHER),$(call ablate,transfer,$(STUDY_SEEDS:%=seen-%),other))

curve = $(call figure,curve-$1,$(call models,$(study_unseen),$(study_recipes)),curves($2),lines,\
	Learning curves on unseen templates,epoch,$3)
curves_results := $(call curve,qerror,.qerror.p50,median Q-Error) \
	$(call curve,flowloss,.flowloss,relative Flow-Loss) $(call curve,pcost,.pcost,relative P-Cost)

# One query, with the sub-plans to vary in "vary".
records/shape-query.jsonl: $(workload_ready) $(call remember,shape-query,$(SHAPE_QUERY))
	$(begin) $(call query,-nc,records,shape_query(env.SHAPE_QUERY)) <$(labelled) \
		| flowloss --plans | $(call query,-c,records,choose_subplans) $(finish)

shape_ready := records/shape-query.jsonl $(scoring_ready) $(call remember,shape-steps,$(SHAPE_STEPS))
sweep = flowloss --steps $(SHAPE_STEPS) $1 $<
vary = --sweep "$$(jq -r ".vary[$1]" $<)"
scored/shape-one.jsonl: $(shape_ready)
	$(begin) for n in $$(jq '.vary | keys[]' $<); do $(call sweep,$(call vary,$$n)); done \
		$(if $(DATABASE),| $(ppc)) $(finish)
scored/shape-two.jsonl: $(shape_ready)
	$(begin) $(call sweep,$(call vary,0) $(call vary,1)) $(if $(DATABASE),| $(ppc)) $(finish)

shape = $(call figure,shape-one-$1,scored/shape-one.jsonl,sweep_lines("$1"),lines,\
		$2 as one estimate varies,log2 of estimate / truth,$2 relative to the truth) \
	$(call figure,shape-two-$1,scored/shape-two.jsonl,sweep_grid("$1"),heat,\
		$2 as two estimates vary,log2 of estimate / truth)
shapes_results := $(call shape,qerror,Q-Error) $(call shape,flowloss,Flow-Loss) \
	$(call shape,pcost,P-Cost) $(if $(DATABASE),$(call shape,ppc,PPC))

scored/hash-cost-model.jsonl: scored/seen/$(first_seen).jsonl $(call remember,first-seen,$(first_seen))
	$(begin) $(call run,flowloss --plans --cost-model hash) <$< $(finish)

against_ppc = $(call report,costs-$1,$2) \
	$(call figure,costs-$1,$2,pairs("pcost"; "ppc"),scatter,P-Cost ($1 cost model) against PPC,P-Cost,PPC)
costs_results := $(call against_ppc,index,scored/seen/$(first_seen).jsonl) \
	$(call against_ppc,hash,scored/hash-cost-model.jsonl)

runtime_ready := $(call remember,runtime,$(RUNTIME_QUERIES) $(RUNTIME_OPTIONS))
timed/%.jsonl: scored/%.jsonl $(runtime_ready)
	$(call begin,--exclusive) awk -v want=$(RUNTIME_QUERIES) -v all="$$(wc -l <$<)" \
		'int(NR * want / all) > int((NR - 1) * want / all)' $< \
		| $(call ppc,--plans --execute $(RUNTIME_OPTIONS),) $(finish)

time_plans = $(call report,runtime-$1,timed/$1/$2.jsonl) \
	$(call figure,runtime-$1,tables/runtime-$1.html,by_estimator("runtime_ms"),bars,\
		Run time on $1 templates,,run time relative to true counts) \
	$(call figure,runtime-$1-ppc,timed/$1/$2.jsonl,pairs("ppc"; "runtime_ms"),scatter,\
		PPC against run time on $1 templates,PPC,run time (ms))
runtime_results := $(call time_plans,seen,$(first_seen)) \
	$(call time_plans,unseen,$(firstword $(unseen_trials)))

$(foreach name,$(experiments),$(eval $(name): $($(name)_results)))

results = $(foreach name,$(experiments),$($(name)_results))
index.html: $(results) $(call remember,index,$(results))
	@$(begin) bash "$$HERE/index.sh" $(foreach name,$(experiments),$(name) $($(name)_results)) \
		$(foreach name,$(left_out),$(name) 'Left out: $(call reason,$(name)).') $(finish)
