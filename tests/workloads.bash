# Data that tests and benchmarks share, made on first use and kept in $FLOWLOSS_CACHE for the run.
# shellcheck shell=bash

# load_database ergast|stats: loads the real database of that name.
load_database() {
	[[ ! -e $FLOWLOSS_CACHE/$1.loaded ]] || return 0
	createdb "$1" && (cd "$FLOWLOSS_DATA/$1" && psql -qX -d "$1" -f load.sql >/dev/null) &&
		touch "$FLOWLOSS_CACHE/$1.loaded"
}

make_workload() {
	case $1 in
	queries) ceb-gen -d demo -n 10 --seed 1 "$FLOWLOSS_BUILD"/share/flowloss/templates/demo/*.toml >"$2" ;;
	work) plangraph "$(workload queries)" | ceb-label -d demo | ceb-split >"$2" ;;
	scored) flowloss --plans "$(workload work)" | ppc -d demo --plans >"$2" ;;
	imdb-pickles) mkdir -p "$2" && tar --zstd -xf "$FLOWLOSS_DATA/ceb-imdb/imdb.tar.zst" -C "$2" ;;
	job-pickles) mkdir -p "$2" && tar --zstd -xf "$FLOWLOSS_DATA/job/labelled.tar.zst" -C "$2" ;;
	imdb | job) ceb-import -q "$(workload "$1-pickles")" >"$2" ;;
	*) return 1 ;;
	esac
}

# workload NAME: prints the path of a file or folder that nobody may change.
#   queries, work, scored        ten demo queries a template: generated; labelled and split; scored
#   imdb-pickles, job-pickles    the real workloads, unpacked
#   imdb, job                    the same as records
workload() (
	set -o pipefail
	local path=$FLOWLOSS_CACHE/$1
	[[ -e $path ]] || { make_workload "$1" "$path.new" && mv "$path.new" "$path"; } || return
	echo "$path"
)
