"""import-linter holds the layers; this holds the single files within a layer."""

import graphlib

import grimp


def test_no_two_files_import_each_other_however_indirectly():
    packages = ("stimuli_gen", "protocols", "analysis_hooks", "experiments")
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 100
