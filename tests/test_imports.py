"""No module leads back to itself, even through an import inside a function or under TYPE_CHECKING."""

from graphlib import TopologicalSorter

import grimp


def test_the_package_has_no_circle_of_imports():
    graph = grimp.build_graph("actuary_cli", exclude_type_checking_imports=False, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "actuary_cli.outputs.report" in imports["actuary_cli.outputs.writing"]  # inside a function
    assert "actuary_cli.outputs.result" in imports["actuary_cli"]  # under TYPE_CHECKING
    # A circle raises CycleError, which lists its modules.
    TopologicalSorter(imports).prepare()
