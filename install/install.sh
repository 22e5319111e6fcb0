#!/bin/sh
# Installs xlvapricing for this user, on macOS or Linux: install.sh [FOLDER]
set -eu
here=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
for python in python3 python3.13 python3.12 python3.11; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        exec "$python" -I "$here/bootstrap.py" "$@"
    fi
done
echo "xlvapricing needs Python 3.11 or later. Install it from python.org, and run this again." >&2
exit 1
