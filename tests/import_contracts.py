"""A contract for import-linter, which `make lint` runs: each package is entered through its `__init__` only."""

from importlinter import Contract, ContractCheck, output


def package_of(module, graph):
    return module if graph.find_children(module) else module.rpartition(".")[0]


class OneDoor(Contract):
    """A module that is not a package may be imported only from within its own package."""

    def check(self, graph, verbose):
        trespasses = [
            (importer, imported)
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if package_of(imported, graph) not in (imported, package_of(importer, graph))
        ]
        return ContractCheck(kept=not trespasses, metadata={"trespasses": trespasses})

    def render_broken_contract(self, check):
        for importer, imported in check.metadata["trespasses"]:
            output.print_error(f"{importer} imports {imported}. Export the name from that package's __init__.")
