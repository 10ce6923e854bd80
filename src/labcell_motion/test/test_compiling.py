"""The cache of compiled kernels."""

import subprocess
import sys

CALLEE = "from labcell_motion.compiling import inner\n@inner\ndef value():\n    return {}\n"
CALLER = """from labcell_motion.compiling import kernel
from callee import value
@kernel
def answer():
    return value()
print(answer(), sum(answer.stats.cache_hits.values()))
"""


def test_a_kernel_is_cached_until_what_it_calls_in_another_file_changes(tmp_path):
    def run(value):
        (tmp_path / "callee.py").write_text(CALLEE.format(value))
        done = subprocess.run([sys.executable, "-B", tmp_path / "caller.py"], capture_output=True, text=True)
        return done.stdout, "Compiling" in done.stderr

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(1), run(1), run(2)] == [("1 0\n", True), ("1 1\n", False), ("2 0\n", True)]
