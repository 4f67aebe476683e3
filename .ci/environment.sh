# Sourced from the top of the checkout. Makes a virtual environment that lasts as long as the script.
if [[ -z "${PYQUEUE_DATA+set}" && -d ../shared/data ]]; then
    PYQUEUE_DATA="$(cd ../shared/data && pwd)"
    export PYQUEUE_DATA
fi

# It lives outside the checkout, so a developer's own .venv is left alone.
environment="$(mktemp -d)"
trap 'rm -rf "$environment"' EXIT
"${PYTHON:-python3}" -m venv "$environment"
export PATH="$environment/bin:$PATH"

# Moves to a copy of the checkout's files, so that a special build leaves nothing in the real one.
work_on_a_copy() {
    mkdir "$environment/source"
    git ls-files -z --cached --others --exclude-standard | tar --null -T - -cf - |
        tar -xf - -C "$environment/source"
    cd "$environment/source"
}
