#!/usr/bin/env bash
# deb.sh BUILD VERSION: packs an installation under /usr as a Debian package in BUILD.
set -euo pipefail
umask 022
build=$1 version=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/flowloss

"${MAKE:-make}" -s install BUILD="$build" PREFIX=/usr DESTDIR="$root" >/dev/null
install -D -m 644 README.md "$root/usr/share/doc/flowloss/README.md"
install -m 644 LICENSE "$root/usr/share/doc/flowloss/copyright"
find "$root/usr/share/man" -type f -exec gzip -9n {} +
binaries=()
while IFS= read -r -d '' file; do
	if cmp -s -n 4 "$file" <(printf '\177ELF'); then binaries+=("$file"); fi
done < <(find "$root" -type f -print0)
strip --strip-unneeded "${binaries[@]}"

# The libraries come from what the binaries link; the rest are what the scripts run.
printf 'Source: flowloss\n\nPackage: flowloss\nArchitecture: any\n' >"$work/debian/control"
mkdir "$root/DEBIAN"
libraries=$(cd "$work" && dpkg-shlibdeps -O --warnings=0 "${binaries[@]}")
server=$("${PG_CONFIG:-pg_config}" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/')
architecture=$(dpkg --print-architecture)
cat >"$root/DEBIAN/control" <<-END
	Package: flowloss
	Version: $version
	Architecture: $architecture
	Maintainer: ${DEBFULLNAME:-flowloss} <${DEBEMAIL:-root@localhost}>
	Section: database
	Priority: optional
	Installed-Size: $(du -sk "$root/usr" | cut -f 1)
	Depends: ${libraries#shlibs:Depends=}, postgresql-$server, postgresql-common, jq, make, gnuplot-nox | gnuplot
	Recommends: graphviz
	Suggests: parallel
	Description: better join plans for a stock PostgreSQL
	 An extension that gives the planner of PostgreSQL $server better estimates of
	 join sizes, and Unix filters that generate a workload, count every sub-plan,
	 train an estimator with Flow-Loss, and score any estimator by the plans that
	 PostgreSQL picks with it.
	 .
	 It is released under the PostgreSQL License.
END
echo 'activate-noawait ldconfig' >"$root/DEBIAN/triggers"
dpkg-deb --root-owner-group --build "$root" "$build/flowloss_${version}_$architecture.deb"
