# Completion for one flowloss program, the one that this file is named after. It reads the
# program's --help, so it is never out of date. Anything else completes as a file name.
# shellcheck shell=bash

_flowloss_complete() {
	local program=$1 word=$2 previous=$3 help words=''
	help=$("$program" --help 2>/dev/null) || return
	if [[ $word == -* ]]; then
		words=$(sed -nE 's/^ +(-., )?(--[a-z-]+).*/\2/p' <<<"$help")
	elif [[ $previous =~ ^--[a-z-]+$ ]]; then
		words=$(sed -nE "s/^ +(-., )?$previous ([a-z]+(\|[a-z]+)+).*/\2/p" <<<"$help" | tr '|' ' ')
	elif [[ ${program##*/} == ceb-db && $COMP_CWORD == 1 ]]; then
		words='start stop load'
	elif [[ ${program##*/} == ceb-db && $previous == load ]]; then
		words='demo imdb stats'
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -o bashdefault -F _flowloss_complete "${BASH_SOURCE[0]##*/}"
