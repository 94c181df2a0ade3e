#!/usr/bin/env bash
# Builds static archives, Debian packages and their checksums in dist/.
#
#   scripts/release.sh VERSION [OS/ARCH...]
#
# It needs Go, git, GNU tar, zip and sha256sum.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

nfpm=github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

if [[ ! ${1:-} =~ ^v?([0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.]+)?)$ ]]; then
	echo "usage: scripts/release.sh VERSION [OS/ARCH...], such as 1.0.0 linux/amd64" >&2
	exit 2
fi
version=${BASH_REMATCH[1]}
shift
(($#)) || set -- {linux,darwin,windows}/{amd64,arm64}
for target; do
	if [[ ! $target =~ ^(linux|darwin|windows)/(amd64|arm64)$ ]]; then
		echo "$target is no target: give linux, darwin or windows, a slash, and amd64 or arm64" >&2
		exit 2
	fi
done

# One commit always gives the same bytes.
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)} TZ=UTC

dist=$PWD/dist/$version
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$dist"

build() { # OS ARCH FOLDER
	CGO_ENABLED=0 GOOS=$1 GOARCH=$2 go build -trimpath -o "$3/" \
		-ldflags "-s -w -X github.com/horizond/horizond/internal/sys/version.release=$version" ./cmd/horizond
}

# What every archive holds beside its binary.
mkdir -p "$work/common/completions"
git ls-files -z LICENSE README.md docs deploy/{grafana,prometheus,horizond.toml,debian/horizond.service} | xargs -0 cp --parents -t "$work/common"
build "$(go env GOHOSTOS)" "$(go env GOHOSTARCH)" "$work/host"
for shell in bash zsh fish; do
	"$work/host/horizond" completion "$shell" >"$work/common/completions/horizond.$shell"
done

archive() { # OS NAME, within the folder that holds NAME
	if [[ $1 == windows ]]; then
		rm -f "$dist/$2.zip"
		find "$2" | LC_ALL=C sort | zip -qX "$dist/$2.zip" -@
	else
		tar --sort=name --owner=0 --group=0 --numeric-owner -cf - "$2" | gzip -n >"$dist/$2.tar.gz"
	fi
}

package() { # ARCH FOLDER
	VERSION=$version ARCH=$1 STAGE=$2 go run "$nfpm" package \
		--config deploy/debian/nfpm.yaml --packager deb --target "$dist/horizond_${version}_$1.deb"
}

for target; do
	os=${target%/*} arch=${target#*/}
	name=horizond_${version}_${os}_$arch
	echo "building $name" >&2
	cp -r "$work/common" "$work/$name"
	build "$os" "$arch" "$work/$name"
	find "$work/$name" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
	(cd "$work" && archive "$os" "$name")
	[[ $os != linux ]] || package "$arch" "$work/$name"
	rm -r "${work:?}/$name"
done

cd "$dist"
sha256sum horizond_* | tee SHA256SUMS
