"""Streams of a table's changes."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial

import kinetica_connector as kc
import pyarrow as pa
import pytest

PATIENCE = 120


@pytest.fixture
def watch(server):
    kc.sql("CREATE TABLE t (id BIGINT NOT NULL)")
    patient = {"stream.connect_timeout": timedelta(minutes=1), "stream.heartbeat": timedelta(0)}
    return partial(kc.watch, "t", stream_url=server.stream_url, options=patient)


def insert(*ids):
    kc.write(pa.table({"id": ids}), "t")


def ids(batches):
    return sorted(value for batch in batches for value in batch.to_arrow()["id"].to_pylist())


def lose(server, *lost):
    server.disturb("close-stream")
    insert(*lost)
    server.disturb("open-stream")


def test_inserted_rows_arrive_and_the_monitor_is_removed(server, watch):
    insert(0)
    with watch(filter="id <> 2", max_rows=2) as watcher:
        assert (watcher.column_names, watcher.position) == (["id"], None)
        assert pa.schema(watcher).field("id").type == pa.int64()
        insert(1, 2, 3)
        assert ids(watcher) == [1, 3]
    assert server.stats()["monitors"] == []
    with pytest.raises(kc.ClosedError):
        watcher.next()


def test_updates_and_deletes_are_counts(watch):
    insert(1, 2, 3)
    with watch(events=["update", "delete"]) as watcher:
        kc.sql("UPDATE t SET id = 0 WHERE id < 3")
        assert watcher.next(PATIENCE) == kc.Updated(2)
        kc.sql("DELETE FROM t")
        assert watcher.next(PATIENCE) == kc.Deleted(3)


def test_a_timeout_loses_nothing(watch):
    with watch() as watcher:
        for timeout in (0, 0.06):
            with pytest.raises(TimeoutError):
                watcher.next(timeout)
        insert(1)
        assert ids([watcher.next(PATIENCE)]) == [1]


def test_a_gap_is_an_error_after_which_the_watcher_goes_on(server, watch):
    with watch() as watcher:
        lose(server, 1)
        with pytest.raises(kc.GapError) as caught:
            next(watcher)
        gap = caught.value.gap
        assert (gap.cause, str(gap)) == ("disconnected", str(caught.value))
        assert gap.since <= gap.until
        insert(2)
        assert ids([watcher.next(PATIENCE)]) == [2]


def test_a_gap_can_be_an_event(server, watch):
    with watch(on_gap="yield") as watcher:
        lose(server, 1)
        assert isinstance(watcher.next(PATIENCE), kc.Gap)


def test_a_gap_can_be_a_warning(server, watch):
    with watch(on_gap="warn") as watcher, pytest.warns(kc.GapWarning) as caught:
        lose(server, 1)
        while not any(warning.category is kc.GapWarning for warning in caught):
            with pytest.raises(TimeoutError):
                watcher.next(0.05)
    with pytest.raises(kc.OptionError, match="on_gap"):
        watch(on_gap="ignore")


@pytest.mark.filterwarnings("ignore::kinetica_connector.KineticaWarning")
def test_an_increasing_column_fills_the_gap(server, watch):
    insert(1, 2)
    with watch(increasing_column="id", start_after=1, max_rows=3) as watcher:
        lose(server, 3, 4)
        assert ids(watcher) == [2, 3, 4]


def test_only_what_was_committed_is_not_given_again(watch, tmp_path):
    resumable = partial(watch, increasing_column="id", checkpoint=tmp_path / "checkpoint")
    insert(1)
    with resumable(from_start=True) as watcher:
        assert ids([watcher.next(PATIENCE)]) == [1]
        watcher.commit()
        insert(2)
        assert ids([watcher.next(PATIENCE)]) == [2]
        position = watcher.position
    insert(3)
    with resumable(max_rows=2) as watcher:
        assert ids(watcher) == [2, 3]
    with watch(increasing_column="id", position=position, max_rows=1) as watcher:
        assert ids(watcher) == [3]
    with pytest.raises(kc.OptionError, match="position"):
        watch(increasing_column="id", position="nonsense")


def test_another_thread_can_stop_or_close_it(server, watch):
    with ThreadPoolExecutor(1) as thread:
        with watch() as watcher:
            waiting = thread.submit(list, watcher)
            watcher.stop()
            assert waiting.result(PATIENCE) == []
        with watch() as watcher:
            waiting = thread.submit(list, watcher)
        assert isinstance(waiting.exception(PATIENCE), kc.ClosedError)
    assert server.stats()["monitors"] == []


def test_a_watcher_left_by_an_exception_or_forgotten_removes_its_monitor(server, watch, wait_until):
    with pytest.raises(LookupError), watch():
        raise LookupError
    watch()
    wait_until(lambda: server.stats()["monitors"] == [])


def test_a_watcher_feeds_a_write(watch):
    with watch(max_rows=2) as watcher:
        insert(1, 2)
        assert kc.write(watcher, "copy", create=True).inserted == 2
    assert ids(kc.read("copy")) == [1, 2]
