import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pooch
import pytest
import rdata

import massive_pp as mp
from massive_pp import datasets

BMI = "psoriasis/GWAS_BMI.txt"
CARD = "iv/card.csv.gz"
R_TABLES = {name: source for name, source in datasets.FILES.items() if hasattr(source, "rows")}


@pytest.fixture
def served(tmp_path, monkeypatch):
    """What a server on loopback answers, by address. There is no local copy and no cache."""
    contents = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            content = contents.get(self.path.lstrip("/"))
            self.send_response(200 if content else 404)
            self.end_headers()
            self.wfile.write(content or b"")

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(datasets, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("MASSIVE_PP_SHARED", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield contents
        server.shutdown()


def as_r_file(table, folder):
    text = dict.fromkeys(table.select_dtypes(exclude=["number", "bool"]), object)
    rdata.write_rda(folder / "table.rda", {"table": table.astype(text)}, compression=None)
    return (folder / "table.rda").read_bytes()


@pytest.mark.parametrize("name", [name for name in datasets.FILES if name not in R_TABLES])
def test_a_download_has_the_published_table_and_is_kept(name, shared, served):
    address = datasets.FILES[name].address
    original = shared / "data" / name
    served[address] = original.with_name(Path(address).name).read_bytes()
    path = mp.example_file(name)
    if name.endswith(".csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(original), check_dtype=False)
    else:
        assert path.read_bytes() == original.read_bytes()
    served.clear()
    assert mp.example_file(name) == path


@pytest.mark.parametrize("name", R_TABLES)
def test_an_r_table_is_converted_and_kept(name, shared, served, tmp_path):
    """The R file is a stand-in, written here from the published table."""
    table = pd.read_csv(shared / "data" / name)
    if len(table) > 10_000:
        table = table[[R_TABLES[name].column]].copy()
    table["logical"] = table.index % 2 == 0
    served[R_TABLES[name].address] = as_r_file(table, tmp_path)
    path = mp.example_file(name)
    pd.testing.assert_frame_equal(pd.read_csv(path), table.astype({"logical": int}))
    served.clear()
    assert mp.example_file(name) == path


def test_another_file_in_place_of_an_r_table_is_discarded(served, tmp_path):
    served[R_TABLES[CARD].address] = b"Please sign in"
    with pytest.raises(mp.InputError, match="not the expected R file"):
        mp.example_file(CARD)
    served[R_TABLES[CARD].address] = as_r_file(pd.DataFrame({"lwage": [6.0] * 3010}), tmp_path)
    with pytest.raises(mp.InputError, match="not the expected table"):
        mp.example_file(CARD)
    assert not list((tmp_path / "cache" / "examples").iterdir())


def test_a_local_copy_needs_no_download(served, tmp_path):
    local = tmp_path / "data" / BMI
    local.parent.mkdir(parents=True)
    local.touch()
    assert mp.example_file(BMI) == local


def test_failures_are_explained(served):
    with pytest.raises(mp.InputError, match="Choose from psoriasis/"):
        mp.example_file("psoriasis")
    with pytest.raises(mp.InputError, match=r"cannot be downloaded .*404.*MASSIVE_PP_SHARED"):
        mp.example_file(BMI)
    served[datasets.FILES[BMI].address] = b"Please sign in"
    with pytest.raises(mp.InputError, match="wrong checksum"):
        mp.example_file(BMI)
