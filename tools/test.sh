#!/usr/bin/env bash
# Runs every package's tests through colcon, and ends with their totals.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
# shellcheck disable=SC1091
source env.sh
rm -f build/*/pytest.xml
# Three workers suit two cores, since the tests of running cells mostly wait.
colcon --log-level error test --return-code-on-test-failure --executor sequential \
  --event-handlers console_direct+ status- desktop_notification- --pytest-args -n 3 --dist loadfile
status=$?
python - <<'PYTHON'
from pathlib import Path
from xml.etree import ElementTree

suites = [suite for path in Path("build").glob("*/pytest.xml") for suite in ElementTree.parse(path).iter("testsuite")]
tests, failures, errors, skipped = (
    sum(int(suite.get(key, 0)) for suite in suites) for key in ("tests", "failures", "errors", "skipped")
)
print(f"{skipped} skipped")
print(f"{tests - failures - errors - skipped} passed, {failures + errors} failed")
PYTHON
exit $status
