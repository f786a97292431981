"""Options, and the exception that each failure becomes."""

import inspect
import pickle
import socket
import traceback
from datetime import datetime, timezone
from types import SimpleNamespace

import kinetica_connector as kc
import pyarrow as pa
import pytest
from kinetica_connector import _native, _options

ONE = pa.table({"id": [1]})


def test_each_keyword_argument_is_a_property():
    keys = list(_options.KEYS.values())
    assert [_native.property_name(key) for key in keys] == keys


def test_a_keyword_wins_over_options_which_win_over_the_environment(server, start_mock):
    other = start_mock()
    options = {
        "table.truncate": None,
        "URL": other.url,
        "dbtable": "by_option",
        "table.create": True,
    }
    kc.write(ONE, "by_keyword", options=options)
    kc.write(ONE, options=options)
    assert sum(server.stats()["rows_received"]) == 0
    for table in ("by_keyword", "by_option"):
        assert kc.read(table, url=other.url).row_count == 1


def test_a_list_keeps_each_item_whole():
    given = _options.gather(None, primary_key=["a", "b,c", " d", "e`f"])
    assert given.options == [("table.primary_key", "a,`b,c`,` d`,`e``f`")]


@pytest.mark.parametrize(
    ("arguments", "error", "complaint"),
    [
        ({"options": {"table.craete": True}}, kc.OptionError, "table.craete.*table.create"),
        ({"options": {"ingester.batch_size": 0}}, kc.OptionError, "ingester.batch_size"),
        ({"options": {"table.create": {}}}, kc.OptionError, "table.create cannot be of type dict"),
        ({"options": {"ingester.dry_run": True}}, kc.OptionError, r"analyze\(\)"),
        ({"mode": "replace"}, kc.OptionError, "append, overwrite"),
        ({"craete": True}, TypeError, "craete"),
        ({"limit": 1}, TypeError, "limit"),
    ],
)
def test_a_wrong_option_is_named_before_any_request(server, arguments, error, complaint):
    with pytest.raises(error, match=complaint):
        kc.write(ONE, "t", **arguments)
    assert server.stats()["calls"] == {}


@pytest.fixture
def calls():
    def each(mock, table, **login):
        login["url"] = mock.url
        return [
            lambda: kc.write(ONE, table, **login),
            lambda: kc.read(table, **login),
            lambda: kc.sql(f"SELECT * FROM {table}", **login),
            lambda: kc.watch(table, stream_url=mock.stream_url, **login),
        ]

    return each


def test_a_missing_table(mock, calls):
    for call in calls(mock, "missing"):
        with pytest.raises(kc.TableNotFoundError, match="missing"):
            call()


def test_a_refused_login_shows_no_password(start_mock, calls):
    mock, password = start_mock(users={"ada": "right"}), "sesame-" + "42"
    for call in calls(mock, "t", user="ada", password=password):
        with pytest.raises(kc.AuthenticationError) as caught:
            call()
        assert password not in "".join(traceback.format_exception(caught.value))
    assert password not in repr(_options.gather(None, password=password))


def test_a_user_who_may_not(start_mock, calls):
    mock = start_mock(users={"ada": "a", "bob": "b"}, arguments=["--restrict=bob"])
    kc.write(ONE, "t", create=True, url=mock.url, user="ada", password="a")
    for call in calls(mock, "t", user="bob", password="b"):
        with pytest.raises(kc.PermissionDeniedError):
            call()


def test_a_port_that_refuses_connections(calls):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        nobody = SimpleNamespace(url=f"http://{address}", stream_url=f"tcp://{address}")
        for call in calls(nobody, "t", options={"database.retry_count": 0}):
            with pytest.raises(kc.UnreachableError):
                call()


def test_other_kinds(server, start_mock, tmp_path):
    kc.write(ONE, "t", create=True)
    with pytest.raises(kc.TableExistsError):
        kc.write(ONE, "t", mode="error")
    with pytest.raises(kc.TableError):
        kc.write(pa.table({"other": [1]}), "t")
    with pytest.raises(kc.OutputError):
        kc.write(ONE, "t", rejects=tmp_path)
    with pytest.raises(kc.ServerError):
        kc.sql("SELEC 1")
    with pytest.raises(kc.UnsupportedError):
        kc.sql("SELECT 1", url=start_mock(server_version="6.2.0.0").url)


def test_a_lost_reply_leaves_rows_or_a_statement_in_doubt(serve):
    serve(faults="drop:after endpoint=/insert/records; drop:after containing=DELETE")
    with pytest.raises(kc.InDoubtError) as caught:
        kc.write(ONE, "t", create=True)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.report.rows, copy.report.in_doubt, kc.read("t").row_count) == (1, 1, 1)
    with pytest.raises(kc.InDoubtError):
        kc.sql("DELETE FROM t")


def test_every_error_can_be_pickled_with_what_it_carries():
    row = kc.BadRow("input", 1, False, "id", "x", "not a number", "input, record 1")
    report = kc.Report(rows=1, bad=1, bad_rows=(row,), adjusted=(kc.Adjusted("id", "cut", 1),))
    now = datetime.now(timezone.utc)
    classes = dict(inspect.getmembers(kc.errors, inspect.isclass))
    errors = [
        kind("why", report) for kind in classes.values() if issubclass(kind, kc.KineticaError)
    ]
    errors.append(kc.GapError("why", gap=kc.Gap("overflow", 3, now, now, "why")))
    assert set(classes) <= set(kc.__all__)
    for error in errors:
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (type(error), "why", vars(error))
