#!/usr/bin/env bash
# Installs the Python package with pip, from a wheel and from a git URL, and runs the example of an
# isolation forest with it.
# shellcheck source=tests/outside/common.sh
source "$(dirname "$0")/common.sh"
install_copy
publish_checkout
unset PYTHONPATH TRUEBEARING
export PIP_NO_INDEX=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1

/usr/bin/python3 -m venv --system-site-packages env
# shellcheck source=/dev/null
source env/bin/activate
is_ours() { python -c 'import truebearing as tb; assert "/env/" in tb.__file__; assert tb.read'; }

pip install -q --no-build-isolation "git+$url#subdirectory=sdk/python"
is_ours
pip uninstall -qy truebearing
cp -r "$checkout/sdk/python" source
pip wheel -q --no-build-isolation --no-deps ./source
pip install -q truebearing-*.whl
is_ours

cp -r "$prefix/share/truebearing/examples/isolation_forest" .
cd isolation_forest
python train.py
python - <<'END'
import truebearing as tb

results = tb.compare("study.toml", seeds=3).results
print(results[["scenario", "strategy", "status", "detected", "false_alarms", "delay"]])
assert set(results["status"]) <= {"ok", "diverged"}
assert results.groupby("strategy")["detected"].sum().to_dict() == {"cusum": 3, "forest": 3}
END
