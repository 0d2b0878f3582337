# Does Flow-Loss pay in the planner model, and does a model from synthetic data carry over to real
# data? flowloss-experiments(7) describes it. It creates databases, so give it a server of its own.
#
#   make -f THIS_FILE DATA=folder [fair] [transfer]

DATA =
DATABASES = $(if $(DATA),ergast stats) demo
SEEDS = 1 2 3 4 5
QUERY_SEED = 1
QUERIES = 40
MOST_SUBPLANS = 500
SYNTHETIC = 1 2 3 4 5 6 7 8 9 10 11 12
TESTED = 120
TRAIN_OPTIONS = --epochs 12

HERE := $(shell cd "$$(dirname '$(subst ','\'',$(strip $(MAKEFILE_LIST)))')" && pwd)
PATH := $(HERE)/../../../bin:$(PATH)
export HERE PATH DATA

SHELL = bash
.SHELLFLAGS = -e -o pipefail -c
MAKEFLAGS += --no-builtin-rules
.SECONDARY:
.SECONDEXPANSION:

# A step writes to a scratch name, renamed once all went well. One thread keeps training repeatable.
begin = mkdir -p $(@D);
finish = | cat >$@.part; mv $@.part $@
psql = psql -qXAt -v ON_ERROR_STOP=1 -d study_$*
train = ceb-train -q -j 1 --model planner $(TRAIN_OPTIONS)
losses = qerror flowloss
synopses = default starved
part = $(word $1,$(subst ., ,$*))

.PHONY: all fair transfer
all: fair transfer
fair transfer: %: %.txt
	@cat $<

# queries/DATABASE.jsonl: the database is loaded, and these are its queries.
create = $(begin) PGOPTIONS=--client-min-messages=warning dropdb --if-exists study_$*; createdb study_$*;
generate = ceb-gen -q -d study_$* --seed $(QUERY_SEED) -n $(QUERIES) $1/*.toml $(finish)
templates_ergast = "$$DATA/ergast/templates"
templates_stats = "$$HERE/../templates/stats"

queries/ergast.jsonl queries/stats.jsonl: queries/%.jsonl:
	$(create) (cd "$$DATA/$*" && $(psql) -f load.sql >/dev/null); $(call generate,$(templates_$*))
queries/demo.jsonl: queries/%.jsonl:
	$(create) ceb-db load demo -d study_$*; $(call generate,"$$HERE/../templates/demo")
$(SYNTHETIC:%=queries/synthetic%.jsonl): queries/%.jsonl:
	$(create) $(psql) -v seed=$(*:synthetic%=%) -v templates=18 -v queries=8 -f "$$HERE/synthetic.sql" $(finish)

labelled/%.jsonl: queries/%.jsonl
	$(begin) plangraph -d study_$* $< | jq -c 'select(.subplans | length <= $(MOST_SUBPLANS))' \
		| ceb-label -q -d study_$* $(finish)

# features/DATABASE.SYNOPSIS.jsonl: with the synopsis's estimates. It is built after the planner has
# met one query of each template, as on a server in use. A busy machine must not cut estimates short.
estimate = { echo "CREATE EXTENSION IF NOT EXISTS flowloss; LOAD 'flowloss'; $2"; \
	jq -rs 'unique_by(.template)[] | "EXPLAIN \(.sql | rtrimstr(";"));"' $<; \
	echo 'SELECT flowloss.analyze();'; } | $(psql) >/dev/null; \
	PGOPTIONS=--flowloss.time_limit=1h ceb-predict --server --features --as synopsis -d study_$* $< >features/$*.$1.part
features/%.default.jsonl features/%.starved.jsonl: labelled/%.jsonl
	$(begin) $(call estimate,default)
	$(call estimate,starved,SET flowloss.sample_rows = 100; SET flowloss.key_bins = 16;)
	$(foreach synopsis,$(synopses),mv features/$*.$(synopsis).part features/$*.$(synopsis).jsonl;)

# EXPERIMENT/DATABASE.SYNOPSIS.SEED.jsonl: the PPC with each loss, of evenly spaced test queries.
score = | awk '{ all[NR] = $$0 } END { for (i = 1; i <= NR; i++) \
		if (int(i * $(TESTED) / NR) > int((i - 1) * $(TESTED) / NR)) print all[i] }' \
	$(foreach loss,$(losses),| ceb-predict --as $(loss) $1.$(loss).model) \
	| ppc -d study_$(call part,1) $(addprefix --est ,synopsis $(losses)) | jq -c '{id, scores}' $(finish)

split = ceb-split --by template --seed $(call part,3) $<
fair/%.jsonl: features/$$(basename $$*).jsonl
	$(begin) for loss in $(losses); do $(split) | grep -F '"split":"train"' \
		| $(train) --loss $$loss --seed $(call part,3) -o fair/$*.$$loss.model >/dev/null; done
	$(split) | grep -F '"split":"test"' $(call score,fair/$*)

# Random filters leave many results empty, which would teach a model to shrink every large join.
training.jsonl: $(foreach synopsis,$(synopses),$(SYNTHETIC:%=features/synthetic%.$(synopsis).jsonl))
	jq -c 'select(.cards["true"][-1] > 0)' $^ $(finish)

models/%.model: training.jsonl
	$(begin) $(train) --seed $(call part,1) --loss $(call part,2) -o $@ $< >/dev/null

transfer/%.jsonl: features/$$(basename $$*).jsonl $$(foreach loss,$(losses),models/$$(call part,3).$$(loss).model)
	$(begin) cat $< $(call score,models/$(call part,3))

trials = $(foreach database,$2,$(foreach synopsis,$(synopses),$(SEEDS:%=$1/$(database).$(synopsis).%.jsonl)))
fair.txt: $(call trials,fair,$(DATABASES))
transfer.txt: $(call trials,transfer,$(or $(filter-out demo,$(DATABASES)),demo))
fair.txt transfer.txt:
	jq -nr -f "$$HERE/planner.jq" $^ $(finish)
