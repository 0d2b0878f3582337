#!/usr/bin/env bash
# install.sh install|uninstall BUILD FILE...: copies those files of BUILD to $TARGET, or removes
# them there. For the system's server, the module also goes to $MODULE_TARGET and the extension's
# control file and SQL scripts to $EXTENSION_TARGET, unless those are empty.
set -euo pipefail
umask 022
action=$1 build=$2
shift 2

extension_files=()
for file; do
	[[ $file != share/flowloss/extension/* ]] || extension_files+=("$file")
done

# install_for_server FOLDER FILE...: a user without root still gets everything else.
install_for_server() {
	local file
	[[ -n $1 ]] || return 0
	for file in "${@:2}"; do
		install -D -m 644 -- "$build/$file" "$1/${file##*/}" 2>/dev/null && continue
		echo "${file##*/} could not be put in $1. Servers from ceb-db do not need it there."
		break
	done
}

# uninstall_from_server FOLDER FILE...
uninstall_from_server() {
	local file
	[[ -n $1 && -w $1 ]] || return 0
	for file in "${@:2}"; do rm -f -- "$1/${file##*/}"; done
}

if [[ $action == uninstall ]]; then
	for file; do rm -f -- "$TARGET/$file"; done
	for folder in "$TARGET"/{lib,share}/flowloss; do
		[[ ! -d $folder ]] || find "$folder" -depth -type d -empty -delete
	done
	uninstall_from_server "$MODULE_TARGET" lib/flowloss/flowloss.so
	uninstall_from_server "$EXTENSION_TARGET" "${extension_files[@]}"
	exit
fi

for file; do
	if [[ -L $build/$file ]]; then
		ln -sfn -- "$(readlink "$build/$file")" "$TARGET/$file"
	elif [[ $file == bin/* || $file == share/* && -x $build/$file ]]; then
		install -D -m 755 -- "$build/$file" "$TARGET/$file"
	else
		install -D -m 644 -- "$build/$file" "$TARGET/$file"
	fi
done
echo "Installed in $TARGET"
install_for_server "$MODULE_TARGET" lib/flowloss/flowloss.so
install_for_server "$EXTENSION_TARGET" "${extension_files[@]}"
