"""GNPy's workbooks. A site that only amplifies or joins two spans is no node."""

from collections import defaultdict

from eon_gym.files.rows import Row
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology

_USUAL_KM = 80.0


def _under(source: Source, sheet: str, first: str) -> tuple[list[str], list[Row]] | None:
    """Return a sheet's header, which starts with `first`, and the padded rows below it."""
    rows = source.sheets.get(sheet, [])
    for at, (_, header) in enumerate(rows[:10]):
        if header[0] == first:
            return header, [Row(line, cells + [""] * len(header)) for line, cells in rows[at + 1 :]]
    return None


def _spans(
    raw: RawTopology, header: list[str], rows: list[Row]
) -> dict[str, list[tuple[str, float, int]]]:
    """Map each site to its fibre spans, as (next site, km in that direction, row number)."""
    columns = [at for at, name in enumerate(header) if name.startswith("Distance")]
    spans = defaultdict(list)
    for line, cells in rows:
        east, west, *_ = *(cells[at] for at in columns), "", ""
        if not east:
            raw.assume(f"a span with no distance is taken as {_USUAL_KM:g} km, as GNPy takes it")
        there = raw.length(east or _USUAL_KM, line)
        back = raw.length(west or there, line)
        spans[cells[0]].append((cells[1], there, line))
        spans[cells[1]].append((cells[0], back, line))
    return spans


def _read(source: Source) -> RawTopology:
    raw = source.new_topology("gnpy-workbook", directed=True)
    header, rows = _under(source, "Nodes", "City") or ([], [])
    spans, passed = _spans(raw, *_under(source, "Links", "Node A") or ([], [])), set[str]()
    raw.geographic = False
    for line, cells in rows:
        facts = dict(zip(header, cells, strict=False))
        if facts.get("Type", "").upper() != "ROADM" and len(spans[cells[0]]) == 2:
            passed.add(cells[0])
        else:
            raw.add_node(cells[0], line, facts.get("Longitude"), facts.get("Latitude"))
    if passed and not raw.nodes:
        raise raw.error(None, "every site only joins two spans. Give nodes the Type ROADM.")
    for start in [site for site in spans if site not in passed]:
        for site, km, line in spans[start]:
            while site in passed:
                site, more, line = next(span for span in spans[site] if span[2] != line)
                km += more
            raw.add_link(start, site, km, line)
    return raw


FORMAT = FileFormat(
    lambda source: _under(source, "Nodes", "City") and _under(source, "Links", "Node A"), _read
)
