"""The guards, against consoles that these tests start on loopback."""

import socket
import time
from urllib.parse import quote, urlsplit

import pytest

from headrace.console.guard import UPLOAD_LIMIT_BYTES, Access
from host.tests.console.running import running_console

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.mark.slow
def test_it_is_on_loopback_by_default_and_needs_no_token(console):
    assert console.link == console.url("/")
    for host in ("127.0.0.1", "localhost", "[::1]"):
        assert console.ask("/methods", {"Host": f"{host}:{console.port}"}).status == 200


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.example", "192.0.2.7", "a@localhost", "[", ""]
)
def test_a_foreign_host_is_refused(console, host):
    assert console.ask("/methods", {"Host": host}).status == 403
    assert console.ask(SOCKET, {**UPGRADE, "Host": host}).status in (400, 403)


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1"])
def test_a_foreign_origin_is_refused(console, origin):
    assert console.ask(SOCKET, {**UPGRADE, "Origin": console.url("")}).status == 101
    assert console.ask(SOCKET, {**UPGRADE, "Origin": origin}).status == 403
    assert console.ask("/upload?batch=no&name=a", {"Origin": origin}, "PUT", b"1").status == 403
    assert not (console.folder / "uploads" / "no").exists()


def test_another_site_may_link_to_it_but_not_embed_it(console):
    for kind, status in (("document", 200), ("iframe", 403), ("script", 403)):
        headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": kind}
        assert console.ask("/methods", headers).status == status


@pytest.mark.parametrize(
    ("host", "needed"),
    [("127.0.0.1", False), ("::1", False), ("LocalHost", False)]
    + [(host, True) for host in ("", "0.0.0.0", "::", "192.0.2.7", "laptop.example")],
)
def test_any_address_but_loopback_has_a_token(host, needed):
    assert bool(Access.on(host).token) == needed
    assert not Access.on(host).is_own("other.example")


@pytest.mark.slow
def test_the_token_is_needed_for_everything(tmp_path):
    """The rig listens on loopback, whatever address the command is given."""
    with running_console(tmp_path, "--host", "192.0.2.7") as console:
        (console.folder / "a.csv").write_text("1")
        link, host = urlsplit(console.link), {"Host": f"192.0.2.7:{console.port}"}
        assert link.hostname == "192.0.2.7"
        for path in ("/", "/?token=wrong", "/?token=%C3%A9", "/download?name=a.csv"):
            assert console.ask(path, host).status == 403
        assert console.ask("/").status == 403
        assert console.ask(SOCKET, host | UPGRADE).status == 403
        assert console.ask("/upload?batch=b&name=a", host, "PUT", b"1").status == 403

        welcome = console.ask(f"/?{link.query}", host)
        assert (welcome.status, welcome.headers["Location"]) == (303, "/")
        assert "HttpOnly" in welcome.headers["Set-Cookie"]
        known = host | {"Cookie": welcome.headers["Set-Cookie"].split(";")[0]}
        assert console.ask("/download?name=a.csv", known).body == b"1"
        assert console.ask(SOCKET, known | UPGRADE).status == 101
        assert console.ask("/", known | {"Host": "other.example"}).status == 403


def test_nothing_outside_the_folder_is_served(console):
    outside = console.folder.parent / "outside.txt"
    outside.write_text("not for the browser")
    (console.folder / ".hidden").write_text("not for the browser")
    for name in ("../outside.txt", "..\\outside.txt", str(outside), ".hidden", "a\0b", ""):
        for route in ("download", "view", "result"):
            answer = console.ask(f"/{route}?name={quote(name)}")
            assert answer.status == (200 if route == "result" else 404)
            assert b"not for the browser" not in answer.body


def test_an_upload_stays_in_the_folder_and_replaces_nothing(console):
    path = f"/upload?batch={quote('../b')}&name={quote('../../a.csv')}"
    names = [console.ask(path, method="PUT", body=body).body.decode() for body in (b"1", b"2")]
    assert names == ["uploads/_b/_.._a.csv", "uploads/_b-2/_.._a.csv"]
    assert [(console.folder / name).read_bytes() for name in names] == [b"1", b"2"]


def test_an_uploaded_page_cannot_run_its_scripts(console):
    name = console.ask("/upload?batch=p&name=a.html", None, "PUT", b"<script>").body.decode()
    policy = console.ask(f"/view?name={name}").headers["Content-Security-Policy"]
    assert policy.startswith("sandbox")
    assert "allow-scripts" not in policy
    assert "attachment" in console.ask(f"/download?name={name}").headers["Content-Disposition"]


def test_an_upload_over_the_limit_is_refused_before_it_is_read(console):
    path = "/upload?batch=large&name=a.csv"
    answer = console.ask(path, {"Content-Length": str(UPLOAD_LIMIT_BYTES + 1)}, "PUT")
    assert (answer.status, b"500 MB" in answer.body) == (413, True)
    assert console.ask(path, {"Transfer-Encoding": "chunked"}, "PUT").status == 411
    assert not (console.folder / "uploads" / "large").exists()


def test_an_upload_that_breaks_off_leaves_no_file(console):
    file = console.folder / "uploads" / "torn" / "a.csv"

    def comes_to(exists):
        return any(file.exists() == exists or time.sleep(0.05) for _ in range(600))

    with socket.create_connection(("127.0.0.1", console.port)) as line:
        line.sendall(
            b"PUT /upload?batch=torn&name=a.csv HTTP/1.1\r\n"
            b"Host: localhost\r\nContent-Length: 100\r\n\r\n1,2\n"
        )
        assert comes_to(True)
    assert comes_to(False)


def test_a_port_in_use_is_a_clear_error(cli, console, tmp_path):
    outcome = cli("serve", "--http-port", console.port, "--folder", tmp_path / "second")
    assert outcome.code == 2
    assert "give another --http-port" in outcome.err
    assert not (tmp_path / "second").exists()
