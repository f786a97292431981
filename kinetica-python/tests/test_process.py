"""The GIL, Ctrl-C, fork and exit.

A thread of the test sends each Ctrl-C once the mock holds a request. It can only do so if the call
that waits has released the GIL.
"""

import os
import signal
import threading

import kinetica_connector as kc
import polars as pl
import pyarrow as pa
import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs signals and fork")

ROWS = pa.table({"id": range(20)})


@pytest.fixture
def interrupted(wait_until):
    """Makes a call, presses Ctrl-C as each condition holds, and gives the KeyboardInterrupt."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)

    def press_when(call, *conditions):
        def press():
            for condition in conditions:
                wait_until(condition)
                os.kill(os.getpid(), signal.SIGINT)

        presser = threading.Thread(target=press)
        with pytest.raises(KeyboardInterrupt) as caught:
            presser.start()
            try:
                call()
            except (pa.ArrowException, pl.exceptions.PolarsError):
                # A library that pulls our stream raises its own error, and Ctrl-C follows.
                presser.join()
        presser.join()
        return caught.value

    yield press_when
    signal.signal(signal.SIGINT, before)


def holding(mock):
    return lambda: mock.stats()["fired_faults"]


@pytest.mark.parametrize(
    "call",
    [
        lambda _: kc.write(ROWS, "t", create=True),
        lambda _: kc.read("t"),
        lambda _: kc.sql("SELECT 1"),
        lambda mock: kc.watch("t", stream_url=mock.stream_url),
    ],
    ids=["write", "read", "sql", "watch"],
)
def test_ctrl_c_ends_a_call_to_a_silent_server(serve, interrupted, call):
    mock = serve(faults="hold:before times=100")
    interrupted(lambda: call(mock), holding(mock))


@pytest.mark.parametrize("consume", [kc.Rows.to_arrow, list, pa.table, pl.DataFrame])
def test_ctrl_c_ends_a_read_and_its_result_table_is_dropped(
    serve, interrupted, wait_until, consume
):
    mock = serve(max_page_rows=5, faults="hold:before endpoint=/get/records/bycolumn nth=3")
    kc.write(ROWS, "t", create=True)
    before = mock.stats()["calls"].get("/clear/table", 0)
    with kc.read("t", filter="id >= 0", partitions=1) as rows:
        interrupted(lambda: consume(rows), holding(mock))
    wait_until(lambda: mock.stats()["calls"].get("/clear/table", 0) > before)


@pytest.mark.parametrize("staged", [False, True])
def test_ctrl_c_in_the_input_stops_a_write_with_a_true_report(server, interrupted, staged):
    def parts():
        yield from [ROWS] * 3
        signal.raise_signal(signal.SIGINT)
        yield ROWS

    kc.sql("CREATE TABLE t (id BIGINT)")
    with pytest.warns(kc.KineticaWarning, match="interrupted"):
        report = interrupted(lambda: kc.write(parts(), "t", staged=staged)).report
    calls = server.stats()["calls"]
    assert report.stored + report.unsent == report.rows <= 60
    assert report.stored == kc.read("t").row_count
    if staged:
        assert report.stored == 0
        assert calls["/clear/table"] >= calls["/create/table"] > 0


def test_a_second_ctrl_c_gives_up_waiting_for_replies(serve, interrupted):
    mock = serve(faults="hold:before endpoint=/insert/records")
    presses = []

    def count(*_):
        presses.append(KeyboardInterrupt())
        raise presses[-1]

    signal.signal(signal.SIGINT, count)
    raised = interrupted(lambda: kc.write(ROWS, "t", create=True), holding(mock), lambda: presses)
    assert raised is presses[1]


def test_ctrl_c_ends_the_wait_for_an_event(server, interrupted):
    kc.write(ROWS, "t", create=True)
    with kc.watch("t", stream_url=server.stream_url) as watcher:
        waiting = threading.Event()
        interrupted(lambda: (waiting.set(), watcher.next()), waiting.is_set)
        kc.write(ROWS.slice(0, 1), "t")
        assert len(watcher.next()) == 1


FORKING = """
        import os
        import sys
        import kinetica_connector as kc

        kc._lifetime._PATIENCE_SECONDS = 100

        def in_child(work):
            \"""What the work returns in a forked child that exits in the ordinary way.\"""
            reading, writing = os.pipe()
            if (child := os.fork()) == 0:
                try:
                    outcome = work()
                except kc.ForkError as error:
                    outcome = f"refused: {error}"
                os.write(writing, str(outcome).encode())
                sys.exit()
            assert os.waitpid(child, 0)[1] == 0
            return os.read(reading, 1000).decode()

        def copy():
            return kc.write(kc.read("t"), "copy", create=True).inserted

        def count(rows):
            return sum(map(len, rows))
"""


def test_a_forked_child_works_until_its_parent_has_written(server, run_script):
    kc.write(ROWS, "t", create=True)
    run_script(f"""{FORKING}
        assert in_child(copy) == "20"
        assert count(kc.read("t")) == 20
        assert in_child(copy) == "20"
        assert copy() == 20
        assert in_child(lambda: count(kc.read("t"))) == "20"
        outcome = in_child(copy)
        assert outcome.startswith("refused") and "spawn" in outcome, outcome
    """)


def test_a_forked_child_leaves_alone_what_its_parent_has_open(serve, run_script):
    mock = serve(max_page_rows=5)
    kc.write(ROWS, "t", create=True)
    run_script(f"""{FORKING}
        rows = kc.read("t", filter="id >= 0")
        watcher = kc.watch("t", stream_url="{mock.stream_url}")
        for work in (lambda: count(rows), watcher.next, lambda: kc.sql("SELECT 1")):
            assert in_child(work).startswith("refused")
        assert in_child(lambda: (rows.close(), watcher.close())) == "(None, None)"
        assert count(rows) == 20
        kc.sql("INSERT INTO t VALUES (20)")
        assert len(watcher.next()) == 1
    """)


def test_exit_cleans_up_what_was_left_open(serve, run_script, wait_until):
    mock = serve(max_page_rows=5)
    kc.write(ROWS, "t", create=True)
    before = mock.stats()["calls"].get("/clear/table", 0)
    done = run_script(f"""
        import kinetica_connector as kc
        from kinetica_connector import _lifetime

        _lifetime._PATIENCE_SECONDS = 100
        watcher = kc.watch("t", stream_url="{mock.stream_url}", options={{"stream.probe": False}})
        rows = kc.read("t", filter="id >= 0")
        batches = iter(rows)
        next(batches)
    """)
    assert done.stderr == ""
    assert mock.stats()["monitors"] == []
    assert mock.stats()["calls"]["/clear/table"] > before


def test_exit_does_not_wait_for_daemon_threads_in_our_calls(server, run_script):
    kc.sql("CREATE TABLE t (id BIGINT)")
    done = run_script("""
        import threading, time
        import numpy, pyarrow
        import kinetica_connector as kc

        busy = threading.Barrier(4)
        kc._lifetime._PATIENCE_SECONDS = 100

        def endless():
            yield pyarrow.table({"id": numpy.arange(10)})
            busy.wait()
            while True:
                yield pyarrow.table({"id": numpy.arange(10)})

        def query():
            kc.sql("SELECT 1")
            busy.wait()
            while True:
                kc.sql("SELECT 1")

        threading.Thread(target=kc.write, args=(endless(), "t"), daemon=True).start()
        def sleepy():
            yield pyarrow.table({"id": [1]})
            busy.wait()
            while True:
                time.sleep(0.001)

        threading.Thread(target=kc.write, args=(sleepy(), "t"), daemon=True).start()
        threading.Thread(target=query, daemon=True).start()
        busy.wait()
    """)
    assert done.stderr == ""


def test_an_exit_handler_from_before_the_import_can_flush_a_daemon_thread(server, run_script):
    kc.write(ROWS, "t", create=True)
    run_script("""
        import atexit, threading

        exiting = threading.Event()
        atexit.register(lambda: (exiting.set(), flusher.join()))

        import kinetica_connector as kc

        def flush():
            exiting.wait()
            kc.write(rows, "copy", create=True)

        rows = kc.read("t")
        flusher = threading.Thread(target=flush, daemon=True)
        flusher.start()
    """)
    assert kc.read("copy").row_count == 20
