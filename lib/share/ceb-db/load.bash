# ceb-db load: fills a database, on any server, in one transaction.
# shellcheck shell=bash disable=SC2154 # ceb-db.sh sets the options and finds PostgreSQL.

# Sets psql to the command that runs SQL in the target database, having checked that it connects.
connect() {
	psql=("$bindir/psql" --no-psqlrc --quiet --no-align --tuples-only --set ON_ERROR_STOP=1
		${conninfo:+"--dbname=$conninfo"})
	export PGCLIENTENCODING=UTF8
	local message
	message=$("${psql[@]}" --command '' 2>&1) && return
	message=${message#psql: error: }
	# libpq quotes the pieces of a connection string that it cannot read, and one may be a password.
	[[ ! "$conninfo ${PGDATABASE-} ${PGHOST-}" =~ password|@ ]] ||
		message="check the argument of -d, PGDATABASE and PGHOST"
	die "cannot connect: ${message%%$'\n'*}; for a private server, run:" \
		"eval \"\$(ceb-db start DIR)\""
}

refuse_existing_tables() {
	local existing
	existing=$("${psql[@]}" --set "tables=${tables[*]}" <<-'END'
		SELECT format('database "%s" already has a table "%s"', current_database(), min(relname))
		FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
		WHERE nspname = current_schema() AND relname = ANY (string_to_array(:'tables', ' '))
		HAVING count(*) > 0
	END
	) || die "cannot read the database's catalog"
	[[ -z $existing ]] || die "$existing: load into a new database (createdb NAME, then -d NAME)"
}

# Prints the psql command that copies table $1 from the CSV file $2 of the current folder.
copy_command() {
	local table=$1 file=$2 reader="gzip -dcf $2" first columns='' options='FORMAT csv'
	case $(gzip -dcf "$file" 2>/dev/null | od -An -tx1 -N3) in
	' ff fe'* | ' fe ff'*) reader+=' | iconv -f UTF-16 -t UTF-8' ;;
	' ef bb bf') reader+=' | tail -c +4' ;;
	esac
	if [[ $schema == imdb ]]; then
		options+=", ESCAPE '\\'"
	else
		reader+=' | sed /^[[:space:]]\\*$/d' # No field of STATS spans lines.
	fi
	first=$(bash -c "$reader" 2>/dev/null | head -n 1 | tr -d '\0\r" ') || true
	[[ -n $first ]] || die "$folder/$file: the file is empty or cannot be read"
	local delimiter=,
	if [[ $first =~ ^[[:alnum:]_-]*([;$'\t']) ]]; then delimiter=${BASH_REMATCH[1]}; fi
	if [[ $first == [[:alpha:]]* ]]; then
		columns=${first//$delimiter/,}
		[[ $columns =~ ^[[:alnum:]_]+(,[[:alnum:]_]+)+$ ]] ||
			die "$folder/$file:1: expected the names of the columns of $table, or its first row"
		columns="($columns)"
		options+=', HEADER'
	fi
	printf '%s\n' "\\copy $table $columns FROM PROGRAM 'bash -o pipefail -c \"$reader\"' ($options, DELIMITER '$delimiter')"
}

# Adds to steps the commands that fill every table from the CSV files of folder $1.
plan_copies() {
	folder=$1
	cd -- "$folder" 2>/dev/null || die "$folder: no such folder"
	local table file found command missing=()
	for table in "${tables[@]}"; do
		found=''
		for file in *; do
			[[ ${file,,} == "$table.csv" || ${file,,} == "$table.csv.gz" ]] || continue
			[[ -z $found ]] || die "$folder: both $found and $file hold $table: remove one"
			found=$file
		done
		if [[ -n $found ]]; then
			command=$(copy_command "$table" "$found") || exit
			steps+=(--command "$command")
		else
			missing+=("$table.csv")
		fi
	done
	((${#missing[@]})) || return 0
	if [[ $schema == imdb ]] || ((${#missing[@]} == ${#tables[@]})); then
		die "$folder lacks ${missing[*]}: name the folder that holds the unpacked CSV files"
	fi
	warn "warning: $folder lacks ${missing[*]}: those tables stay empty"
}

plan_demo() {
	: "${scale:=1}" "${seed:=1}"
	if [[ ! $scale =~ ^[0-9]*\.?[0-9]+$ ]] ||
		! LC_ALL=C awk -v x="$scale" 'BEGIN { exit !(x >= 0.01 && x <= 1000) }'; then
		die "--scale takes a number from 0.01 to 1000, not \"$scale\""
	fi
	[[ $seed =~ ^[0-9]{1,18}$ ]] || die "--seed takes a whole number of up to 18 digits, not \"$seed\""
	steps+=(--set "scale=$scale" --set "seed=$seed" --file "$sql/demo-model.sql"
		--file "$sql/demo-rows.sql")
}

# Runs psql on the arguments. A signal makes it cancel its statement, which undoes the transaction.
run_steps() {
	trap 'end_by_signal TERM' TERM
	trap 'end_by_signal HUP' HUP
	"${psql[@]}" --set "tables=${tables[*]}" "$@" </dev/null >/dev/null &
	wait $!
}

load_database() {
	sql=$prefix/share/flowloss/sql
	case ${1:-}:$# in
	demo:1 | imdb:2) schema=imdb ;;
	stats:2) schema=stats ;;
	*) die "load takes demo, imdb FOLDER or stats FOLDER" ;;
	esac
	[[ -r $sql/$schema-tables.sql ]] || die "$sql/$schema-tables.sql is missing: install flowloss again"
	mapfile -t tables < <(sed -n 's/^CREATE TABLE \([a-z_]*\) .*/\1/p' "$sql/$schema-tables.sql")
	steps=(--file "$sql/$schema-tables.sql")
	if [[ $1 == demo ]]; then plan_demo; else plan_copies "$2"; fi
	connect
	refuse_existing_tables
	progress "loading $1"
	if ! run_steps --single-transaction "${steps[@]}" --file "$sql/$schema-indexes.sql" \
		--file "$sql/keys-and-statistics.sql"; then
		warn "$1 was not loaded, and the database is as it was"
		exit 1
	fi
	# The planner prices index-only scans by the visibility map, which only VACUUM fills.
	if ! run_steps --command "VACUUM $(IFS=, && echo "${tables[*]}")"; then
		warn "$1 was loaded but not vacuumed: run VACUUM"
		exit 1
	fi
}
