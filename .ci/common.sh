# Sourced by each script here.
set -euo pipefail
shopt -s inherit_errexit
cd "$(dirname "${BASH_SOURCE[0]}")/.."

step() { echo "== $* (at $SECONDS s)" >&2; }

fail() {
    echo "$0: $*" >&2
    exit 1
}

# within SECONDS COMMAND...: tries the command until it succeeds.
within() {
    local give_up_at=$((SECONDS + $1))
    until "${@:2}" &>/dev/null; do
        ((SECONDS < give_up_at)) || fail "still failing after $1 s: ${*:2}"
        sleep 0.2
    done
}
