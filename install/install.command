#!/bin/sh
# For a double-click in the Mac's Finder.
exec sh "$(dirname -- "$0")/install.sh" "$@"
