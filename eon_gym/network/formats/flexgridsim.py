"""The XML of FlexGridSim, and of WDMSim and ONS, which have a weight and no distance."""

from eon_gym.network.draft import Draft
from eon_gym.network.formats.attributes import length_of
from eon_gym.network.formats.source import Format, Source


def _read(source: Source) -> Draft:
    draft = source.draft("flexgridsim-xml", directed=True)
    for line, node in source.elements(".//physical-topology/nodes/node"):
        draft.add_node(node.get("id"), line)
    for line, link in source.elements(".//physical-topology/links/link"):
        km = length_of(draft, link.attrib, line)
        draft.add_link(link.get("source"), link.get("destination"), km, line)
    return draft


FORMAT = Format(lambda source: source.elements(".//physical-topology"), _read)
