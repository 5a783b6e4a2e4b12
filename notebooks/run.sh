#!/usr/bin/env bash
# Executes every notebook, and fails if a cell does. With --write it saves their new output in place.
# It uses $NEARCOUNT, or else builds this clone. $PYTHON is the interpreter that has Jupyter.
set -euo pipefail

case "$*" in
  "") write=false ;;
  --write) write=true ;;
  *) echo "usage: $0 [--write]" >&2; exit 2 ;;
esac
python=${PYTHON:-/usr/bin/python3}
if ! "$python" -c 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))' nbconvert ipykernel pandas matplotlib; then
  echo "$python needs nbconvert, ipykernel, pandas and matplotlib: see docs/experiments.md" >&2
  exit 1
fi
python=$("$python" -c 'import json, sys; print(json.dumps(sys.executable))')

here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if [[ -z ${NEARCOUNT:-} ]]; then
  NEARCOUNT=$scratch/nearcount
  go build -C "$here/.." -o "$NEARCOUNT" ./cmd/nearcount
elif [[ $NEARCOUNT == */* && $NEARCOUNT != /* ]]; then
  NEARCOUNT=$PWD/$NEARCOUNT
fi

# Whichever python3 kernel is installed may belong to another interpreter, so put ours first.
mkdir -p "$scratch/kernels/python3"
cat > "$scratch/kernels/python3/kernel.json" <<JSON
{"argv": [$python, "-m", "ipykernel_launcher", "-f", "{connection_file}"], "display_name": "Python 3", "language": "python"}
JSON

export NEARCOUNT JUPYTER_PATH=$scratch IPYTHONDIR=$scratch/ipython PYDEVD_DISABLE_FILE_VALIDATION=1
"${PYTHON:-/usr/bin/python3}" -m nbconvert --to notebook --execute --output-dir "$scratch/out" \
  --ExecutePreprocessor.record_timing=False --ExecutePreprocessor.startup_timeout=300 --ExecutePreprocessor.timeout=900 \
  "$here"/*.ipynb
if $write; then
  cp "$scratch"/out/*.ipynb "$here"
fi
