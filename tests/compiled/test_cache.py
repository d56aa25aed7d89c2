import textwrap

import pytest

from helpers import limit_on_files

KERNELS = {
    "eon_inner.py": """
        from eon_gym.compiled import Ints, Struct, kernel

        class Row(Struct):
            cells: Ints

        @kernel
        def cell(row, at):
            return row.cells[at] + 1
    """,
    "eon_outer.py": """
        from eon_gym.compiled import entry
        from eon_inner import Row, cell

        @entry
        def read(row, at):
            return cell(row, at)

        row = Row()
        row.cells = [10, 20]
    """,
}
READ = "-c", "from eon_outer import *; print(read(row, 1))"


def write_kernels(folder):
    for name, source in KERNELS.items():
        (folder / name).write_text(textwrap.dedent(source))


def test_compiling_is_announced_cached_and_redone_when_any_source_changes(folder, python):
    def run():
        done = python("-B", *READ, NUMBA_CACHE_DIR=str(folder / "cache"))
        return done.stdout.strip(), "compiling" in done.stderr

    write_kernels(folder)
    assert [run(), run()] == [("21", True), ("21", False)]
    inner = folder / "eon_inner.py"
    inner.write_text(inner.read_text().replace("+ 1", "+ 2"))
    assert run() == ("22", True)
    for file in folder.glob("cache/eon-gym/*"):
        file.write_bytes(b"damaged")
    assert [run(), run()] == [("22", True), ("22", False)]


def test_a_kernel_that_has_moved_to_another_module_is_compiled_anew(folder, python):
    source = "from eon_gym.compiled import entry\n@entry\ndef twice(x):\n    return 2 * x\n"
    for name in ("eon_before", "eon_after"):
        (folder / f"{name}.py").write_text(source)
        code = f"from {name} import twice; print(twice(4))"
        assert python("-B", "-c", code, NUMBA_CACHE_DIR=str(folder / "cache")).stdout == "8\n"
        (folder / f"{name}.py").unlink()


def test_kernels_run_where_no_cache_can_be_written(folder, python):
    write_kernels(folder)
    assert python(*READ, NUMBA_CACHE_DIR=str(folder / "eon_inner.py" / "cache")).stdout == "21\n"


def test_bounds_checking_reaches_struct_fields(folder, python):
    """So the property tests mean something when they run with it."""
    write_kernels(folder)
    script = "import pytest; from eon_outer import *\n"
    script += "for at in (2, -1): pytest.raises(IndexError, read, row, at)"
    assert python("-c", script + "\nprint('caught')", NUMBA_BOUNDSCHECK="1").stdout == "caught\n"


SIMPLE = "from eon_gym.compiled import entry\nSTEP = 1\n@entry\ndef f(x):\n    return x + STEP\n"
EDIT = "p = pathlib.Path('eon_k.py'); p.write_text(p.read_text().replace('= 1', '= 2'))"


@pytest.fixture
def run_simple(folder, python):
    """Returns what a script printed, and whether it compiled."""
    (folder / "eon_k.py").write_text(SIMPLE)

    def run(script, **variables):
        script = f"import eon_k, importlib, pathlib\n{script}"
        done = python("-B", "-c", script, NUMBA_CACHE_DIR=str(folder / "cache"), **variables)
        return done.stdout.strip(), "compiling" in done.stderr

    return run


def test_an_edit_after_the_import_leaves_no_stale_code(run_simple):
    assert run_simple(f"{EDIT}; print(eon_k.f(0))") == ("1", True)
    assert run_simple("print(eon_k.f(0))") == ("2", True)


def test_a_reloaded_module_runs_its_new_code_beside_the_cached_old(run_simple):
    run_simple("eon_k.f(0)")
    script = f"a = eon_k.f(0); {EDIT}; importlib.reload(eon_k); print(a, eon_k.f(0))"
    assert run_simple(script) == ("1 2", True)
    assert run_simple("print(eon_k.f(0))") == ("2", False)


def test_each_processor_keeps_its_own_code_even_after_a_failed_write(run_simple):
    other = {"NUMBA_CPU_NAME": "generic"}
    quota = limit_on_files(1000)
    turns = [("", {}), (quota, other), ("", other), ("", {}), ("", other)]
    compiled = [run_simple(f"{before}eon_k.f(0)", **cpu)[1] for before, cpu in turns]
    assert compiled == [True, True, True, False, False]


def test_a_struct_whose_fields_have_moved_is_compiled_anew(folder, python):
    write_kernels(folder)
    python("-B", *READ, NUMBA_CACHE_DIR=str(folder / "cache"))
    inner = folder / "eon_inner.py"
    inner.write_text(inner.read_text().replace("    cells:", "    other: int\n    cells:"))
    assert python("-B", *READ, NUMBA_CACHE_DIR=str(folder / "cache")).stdout == "21\n"


def test_numba_disable_jit_is_refused_plainly(run_simple):
    script = "import pytest, eon_gym; print(pytest.raises(eon_gym.InputError, eon_k.f, 0).value)"
    assert "unset NUMBA_DISABLE_JIT" in run_simple(script, NUMBA_DISABLE_JIT="1")[0]


def test_compiling_leaves_a_log_at_debug_to_its_user(folder, python):
    code = "import logging, eon_gym; logging.basicConfig(level=10); eon_gym.record_trace('t', 1)"
    printed = python("-c", code, NUMBA_CACHE_DIR=str(folder)).stderr
    assert "compiling kernels" in printed
    assert "DEBUG:numba" not in printed
