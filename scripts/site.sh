#!/usr/bin/env bash
# Build the manual's site into out/site. Any warning, such as a broken link or anchor, fails the build.
# With --installed, the environment is taken as it is: check.sh has prepared it already.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
[ "${1:-}" = --installed ] || prepare "[docs]"
rm -rf out/site
python -m sphinx --quiet --fail-on-warning --builder html docs out/site
echo "The manual is at out/site/index.html"
