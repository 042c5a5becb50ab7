import warnings

import pytest

import grshell


class Read:
    """A graph that was read, as plain data, with the warnings."""

    def __init__(self, make):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.graph = graph = make()
        self.notes = "\n".join(str(warning.message) for warning in caught)
        self.nodes = {graph.name_of(node): graph.attributes(node) for node in graph.nodes()}
        self.edges = [(*map(graph.name_of, graph.ends(edge)), graph.attributes(edge)) for edge in graph.edges()]
        self.pairs = [edge[:2] for edge in self.edges]
        self.types = [graph.type_of(element) for element in (*graph.nodes(), *graph.edges())]


@pytest.fixture
def load(tmp_path):
    def load(name, content=None, model=None, nodes=None, **options):
        for file, data in ((name, content), ("nodes.csv", nodes)):
            if data is not None:
                (tmp_path / file).write_bytes(data.encode() if isinstance(data, str) else data)
        options |= {} if nodes is None else {"nodes": tmp_path / "nodes.csv"}
        model = grshell.parse_model(model) if isinstance(model, str) else model
        return Read(lambda: grshell.read(tmp_path / name, model, **options))

    return load


@pytest.fixture
def large(monkeypatch):
    """Calling it makes small files take the ways of large ones: machine code, and many pieces."""

    def switch():
        monkeypatch.setattr("grshell.formats.tables.numbering.WORTH_COMPILING", 0)
        for name in ("tabular.delimited._CHUNK", "networks.graphml_reader._PIECE", "grs.bulk_reader._PIECE"):
            monkeypatch.setattr(f"grshell.formats.{name}", 150)
        for name in (
            "gel.machine._WORTH_COMPILING",
            "gel.machine._PIECE",
            "g73.graphs._BATCH",
            "tables.columns._BATCH",
        ):
            monkeypatch.setattr(f"grshell.formats.{name}", 5)

    return switch


@pytest.fixture
def read(tmp_path):
    def read(extension, data):
        (tmp_path / f"in.{extension}").write_bytes(data if isinstance(data, bytes) else data.encode())
        return grshell.read(tmp_path / f"in.{extension}")

    return read


@pytest.fixture
def written(tmp_path):
    def written(graph, extension, **options):
        graph.write(tmp_path / f"out.{extension}", **options)
        return (tmp_path / f"out.{extension}").read_bytes()

    return written
