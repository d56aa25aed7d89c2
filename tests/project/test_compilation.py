import textwrap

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


def test_kernels_run_where_no_cache_can_be_written(folder, python):
    write_kernels(folder)
    assert python(*READ, NUMBA_CACHE_DIR=str(folder / "eon_inner.py" / "cache")).stdout == "21\n"


def test_bounds_checking_reaches_struct_fields(folder, python):
    """So the property tests mean something when they run with it."""
    write_kernels(folder)
    script = "import pytest; from eon_outer import *\n"
    script += "for at in (2, -1): pytest.raises(IndexError, read, row, at)"
    assert python("-c", script + "\nprint('caught')", NUMBA_BOUNDSCHECK="1").stdout == "caught\n"
