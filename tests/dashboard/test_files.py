def test_the_page_allows_no_inline_script_and_no_other_host(server):
    header = server.http.get("/").raise_for_status().headers["Content-Security-Policy"]
    policy = {name: sources for name, *sources in map(str.split, header.split(";"))}
    assert policy["default-src"] == policy["frame-ancestors"] == ["'none'"]
    assert policy["script-src"] == policy["connect-src"] == ["'self'"]
    assert "unsafe" not in header


def test_plotly_is_compressed_and_sent_once(server):
    first = server.http.get("/dashboard/plotly.min.js")
    assert "plotly.js v" in first.text[:100]
    assert first.num_bytes_downloaded < len(first.content) / 2
    again = server.http.get("/dashboard/plotly.min.js", headers={"If-None-Match": first.headers["ETag"]})
    assert again.status_code == 304


def test_only_the_static_files_are_served(server):
    statuses = [
        server.http.get(f"/dashboard/{name}").status_code for name in ("main.js", "files.py", "..%2Ffiles.py")
    ]
    assert statuses == [200, 404, 404]
