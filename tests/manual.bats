#!/usr/bin/env bats
# The manual says what the programs do.
# shellcheck disable=SC2154 # helpers.bash sets $templates.
load helpers

# The shell blocks of a page's EXAMPLES section.
examples_of() {
	awk '/^\.Sh / { inside = $2 == "EXAMPLES" } /^\.Ed/ { block = 0 } inside && block; /^\.Bd -literal/ { block = 1 }' "$1" |
		sed -e 's/\\&//g' -e "s/\\\\(aq/'/g" -e 's/\\(dq/"/g' -e 's/\\-/-/g' -e 's/\\e/\\/g'
}

run_examples() {
	local name
	mkdir "${1##*/}"
	examples_of "$1" >"${1##*/}/.script"
	for name in queries work scored; do cp "$(workload "$name")" "${1##*/}/$name.jsonl"; done
	(cd "${1##*/}" && templates=$templates bash -e -o pipefail .script </dev/null >.output 2>&1 3>&-) && return
	echo "the examples of ${1##*/} failed: $(tail -n 5 "${1##*/}/.output")"
	return 1
}

@test "mandoc finds nothing wrong with any page" {
	run -0 mandoc -Tlint -Wwarning "$ROOT"/man/*
	# Until the pages are installed, mandoc cannot find one from another: the next test does.
	run -1 grep -v 'referenced manual not found' < <(mandoc -Tlint "$ROOT"/man/* 2>/dev/null)
}

@test "every reference to one of our pages leads to one" {
	local name section
	while read -r _ name section _; do
		assert [ -f "$ROOT/man/$name.$section" ]
	done < <(grep -hE '^\.Xr (ceb-|flowloss|plangraph|ppc|wanderjoin)' "$ROOT"/man/*)
}

@test "a program's --help and its page list the same options" {
	local program
	for program in "$BUILD"/bin/*; do
		"$program" --help | sed -nE 's/^ +(-., )?(--[a-z-]+).*/\2/p' | sort -u >help
		grep '^\.It .*Fl ' "$ROOT/man/${program##*/}.1" | grep -oE 'Fl -[a-z-]+' | sed 's/Fl /-/' | sort -u >page
		assert grep -qx -e --help help
		diff help page || fail "${program##*/}: --help (<) and the page (>) differ"
	done
}

@test "every program gives the one version" {
	local program version
	version=$(sed -n 's/^VERSION := //p' "$ROOT/Makefile")
	for program in "$BUILD"/bin/*; do
		assert_equal "$("$program" --version)" "${program##*/} (flowloss) $version"
	done
}

@test "every program's page has examples, and every page's examples run" {
	local page status=0
	for page in "$ROOT"/man/*.[157]; do
		[[ $page != *.1 || -n $(examples_of "$page") ]] || fail "${page##*/} has no example"
		run_examples "$page" || status=1
	done
	assert_equal "$status" 0
}

@test "bash completes options and their choices" {
	# shellcheck source=scripts/completion.bash
	source "$BUILD/share/bash-completion/completions/ceb-train"
	assert_regex "$(complete -p ceb-train)" _flowloss_complete
	_flowloss_complete ceb-train --ep ceb-train
	assert_equal "${COMPREPLY[*]}" --epochs
	_flowloss_complete ceb-train '' --model
	assert_equal "${COMPREPLY[*]}" 'fcnn mscn planner'
}
