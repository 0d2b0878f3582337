#!/usr/bin/env bash
# install.sh install|uninstall BUILD FILE...: copies those files of BUILD to $TARGET, or removes
# them there. The server module also goes to $MODULE_TARGET, unless that is empty.
set -euo pipefail
umask 022
action=$1 build=$2
shift 2

if [[ $action == uninstall ]]; then
	for file; do rm -f -- "$TARGET/$file"; done
	for folder in "$TARGET"/{lib,share}/flowloss; do
		[[ ! -d $folder ]] || find "$folder" -depth -type d -empty -delete
	done
	[[ -z $MODULE_TARGET || ! -w $MODULE_TARGET ]] || rm -f -- "$MODULE_TARGET/flowloss.so"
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
[[ -z $MODULE_TARGET ]] ||
	install -D -m 644 -- "$build/lib/flowloss/flowloss.so" "$MODULE_TARGET/flowloss.so" 2>/dev/null ||
	echo "The module could not be put in $MODULE_TARGET. Servers from ceb-db do not need it there."
