# Shared by `run` and `test`. Everything here writes to standard error only.

root=$(CDPATH='' cd -- "$(dirname -- "$0")/.." && pwd)
venv=$root/.venv

QT_PACKAGES="libgl1 libegl1 libgl1-mesa-dri libglx-mesa0 libglib2.0-0 libdbus-1-3 libfontconfig1
fonts-dejavu-core libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1
libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xfixes0"

make_venv() {
    for python in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$python" -m venv --clear "$venv" && return
            echo "Could not make $venv. On Debian, first run: apt-get install python3-venv"
            exit 1
        fi
    done
    echo "napari-bdm needs Python 3.11 or later. Install it, or name it in the variable PYTHON."
    exit 1
} >&2

# install STAMP [ARGUMENT]...: installs again only when the project's metadata or place has changed.
install() (
    stamp=$venv/installed-$1
    shift
    cd "$root"
    wanted=$({ cat pyproject.toml napari.yaml; pwd; } | cksum)
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && exit
    echo "Installing napari-bdm into $venv ..."
    "$venv/bin/pip" --version >/dev/null 2>&1 || make_venv
    pip="$venv/bin/pip"
    # uv is many times quicker, but only pip knows the mirrors and proxies in pip's settings.
    { "$pip" install --quiet uv &&
        "$venv/bin/uv" pip install --quiet --python "$venv/bin/python" \
            --reinstall-package napari-bdm -e ".[all]" "$@"; } ||
        { "$pip" install --quiet --upgrade pip && "$pip" install --quiet -e ".[all]" "$@"; } || exit
    echo "$wanted" >"$stamp"
) >&2

# On Debian and its relatives, installs those of the packages that are missing.
install_system() {
    command -v apt-get >/dev/null || return 0
    missing=
    for package in "$@"; do
        dpkg-query -W -f '${Status}\n' "$package" "${package}t64" 2>/dev/null |
            grep -q 'ok installed' || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    echo "napari's window needs these system packages:$missing"
    as_root=
    [ "$(id -u)" = 0 ] || as_root=sudo
    { $as_root apt-get update -qq &&
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing; } ||
        echo "Could not install them. If no window opens, run: sudo apt-get install$missing"
} >&2
