import os
import subprocess
import sys


def run(folder, **environment):
    program = "import outer, blindtrack.jit as jit; print(outer.answer(), jit.cache_folder())"
    clean = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.check_output(command, cwd=folder, env=clean | environment, text=True).split()


def write_kernels(folder, value):
    header = "from blindtrack.jit import kernel\n"
    (folder / "inner.py").write_text(f"{header}@kernel\ndef value():\n    return {value}\n")
    if not (folder / "outer.py").exists():
        (folder / "outer.py").write_text(
            f"{header}from inner import value\n@kernel\ndef answer():\n    return value()\n"
        )


def test_a_change_to_an_imported_kernel_is_not_hidden_by_the_cache(tmp_path):
    for value in ("1", "2"):
        write_kernels(tmp_path, value)
        assert run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path))[0] == value


def test_with_no_writable_home_the_cache_goes_to_a_private_temporary_folder(tmp_path):
    write_kernels(tmp_path, "1")
    folder = run(tmp_path, HOME=os.devnull, TMPDIR=str(tmp_path))[1]
    assert folder == str(tmp_path / f"blindtrack-{os.getuid()}")
    assert list(tmp_path.glob("blindtrack-*/**/*.nbi"))
