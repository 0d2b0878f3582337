# Gives a private server the extension, without writing to the PostgreSQL installation.
# shellcheck shell=bash disable=SC2154 # server.bash sets the folders.

# conda compiles a path into a field of 255 bytes, and fills that in when it installs a package.
# Such a server cannot find its folders from its own name. So this makes a private copy of it, $1,
# and fills in the share folder again, as conda would. Fails for a server that is not built so.
copy_conda_server() {
	local copy=$1 old=$2 new=$3 found
	found=$(LC_ALL=C grep -obUaP -m 1 "\\Q$old\\E\\x00{$((${#new} - ${#old} + 1))}" "$bindir/postgres" |
		tr -d '\0') || return
	as_server cp "$bindir/postgres" "$copy" &&
		printf %s "$new" | as_server dd of="$copy" bs=1 seek="${found%%:*}" conv=notrunc status=none
}

# Before version 18, CREATE EXTENSION looks only in the installation's share folder. The server
# finds that folder from its own name, argv[0], so it is started under a name in a private mirror:
#
#   mirror/usr/lib/postgresql/15/bin/postgres   a script that runs the real one under this name
#   mirror/usr/lib/postgresql/15/lib            a link to the real folder
#   mirror/usr/share/postgresql/15/             links to the real files, and our own in extension/
#
# Sets postgres to the program that starts the server.
mirror_installation() {
	local mirror=$public/mirror libraries share
	libraries=$("$pg_config" --pkglibdir) share=$("$pg_config" --sharedir)
	postgres=$mirror$bindir/postgres
	as_server rm -rf "$mirror"
	as_server mkdir -p "$mirror$bindir" "$mirror${libraries%/*}" "$mirror$share/extension"
	as_server ln -s "$libraries" "$mirror$libraries"
	as_server find "$share/" -mindepth 1 -maxdepth 1 ! -name extension \
		-exec ln -s -t "$mirror$share" {} +
	as_server find "$share/extension/" -mindepth 1 -maxdepth 1 \
		-exec ln -s -t "$mirror$share/extension" {} +
	if [[ ! -d $bindir/../conda-meta ]] || ! copy_conda_server "$postgres" "$share" "$mirror$share"; then
		as_server tee "$postgres" >/dev/null <<-END
			#!$BASH
			exec -a "\$0" $(shell_quote "$bindir/postgres") "\$@"
		END
	fi
	as_server chmod 700 "$postgres"
	if ! as_server test -x "$postgres"; then
		warn "warning: programs cannot run from $public, so CREATE EXTENSION needs make install"
		postgres=$bindir/postgres
	fi
}

# Copies file $1 to $2, as the server's user. Renaming spares sessions that have the old one open.
copy_for_server() {
	as_server tee "$2.new" <"$1" >/dev/null
	as_server mv "$2.new" "$2"
}

install_extension() {
	local file folder
	folder=$public/mirror$("$pg_config" --sharedir)/extension
	[[ -d $folder ]] || return 0
	for file in "$prefix"/share/flowloss/extension/*; do
		[[ ! -r $file ]] || copy_for_server "$file" "$folder/${file##*/}"
	done
}

# Copies the module to where the server can read it.
install_module() {
	local module=$prefix/lib/flowloss/flowloss.so
	if [[ -r $module && ${module_major:-$major} != "$major" ]]; then
		warn "warning: the module was built for PostgreSQL $module_major, so $major cannot load it:" \
			"run make PG_CONFIG=$pg_config, then start again"
	elif [[ -r $module ]]; then
		as_server mkdir -p "$inside/lib"
		copy_for_server "$module" "$inside/lib/flowloss.so"
	elif [[ ! -e $("$pg_config" --pkglibdir)/flowloss.so ]]; then
		warn "warning: $module is missing, so ppc will not work: run make, then start again"
	fi
}
