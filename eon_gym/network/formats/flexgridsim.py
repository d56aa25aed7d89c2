"""The XML of FlexGridSim, and of WDMSim and ONS, which have a weight and no distance."""

from eon_gym.network.formats.attributes import length_of
from eon_gym.network.formats.source import FileFormat, Source
from eon_gym.network.raw_topology import RawTopology


def _read(source: Source) -> RawTopology:
    raw = source.new_topology("flexgridsim-xml", directed=True)
    for line, node in source.elements(".//physical-topology/nodes/node"):
        raw.add_node(node.get("id"), line)
    for line, link in source.elements(".//physical-topology/links/link"):
        km = length_of(raw, link.attrib, line)
        raw.add_link(link.get("source"), link.get("destination"), km, line)
    return raw


FORMAT = FileFormat(lambda source: source.elements(".//physical-topology"), _read)
