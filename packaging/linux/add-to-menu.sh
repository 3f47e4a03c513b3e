#!/bin/sh
# Adds CVEL to this user's applications menu. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$data/applications" "$data/icons/hicolor/scalable/apps"
cp "$here/cvel.svg" "$data/icons/hicolor/scalable/apps/cvel.svg"
# A desktop entry escapes a path twice: as a quoted argument, then as a string.
program=$(printf '%s' "$here/cvel" | sed -e 's/[\\"`$]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
{
    grep -v '^Exec=' "$here/cvel.desktop"
    printf 'Exec="%s" %%f\n' "$program"
} > "$data/applications/cvel.desktop"
echo "Added $data/applications/cvel.desktop"
