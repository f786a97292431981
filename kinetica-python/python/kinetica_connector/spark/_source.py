"""The data source, which hands out readers and writers."""

from pyspark.sql.datasource import (
    DataSource,
    DataSourceReader,
    DataSourceStreamWriter,
    DataSourceWriter,
    SimpleDataSourceStreamReader,
)
from pyspark.sql.types import StructType

from .. import _native
from . import _schema
from ._options import Job, Session
from ._portable import Portable
from ._reader import FilteringReader, Reader
from ._stream_reader import StreamReader
from ._writer import StreamWriter, Writer


class KineticaSource(Portable, DataSource):
    session: Session

    @classmethod
    def registered_as(cls, format_name: str, found: Session) -> type["KineticaSource"]:
        """Spark takes a class, and gives it nothing but a job's options."""

        class Registered(KineticaSource):
            session = found

            @classmethod
            def name(cls) -> str:
                return format_name

        return Registered

    def schema(self) -> StructType:
        # What there is to say of the options waits until it is known whether this is a stream.
        return _schema.from_arrow(_native.spark.Source(self._job().given(), False).schema())

    def reader(self, schema: StructType) -> DataSourceReader:
        kind = FilteringReader if self.session.is_replanned else Reader
        return kind(self._job(), _schema.to_arrow(schema))

    def simpleStreamReader(self, schema: StructType) -> SimpleDataSourceStreamReader:
        return StreamReader(self._job(), _schema.to_arrow(schema))

    def writer(self, schema: StructType, overwrite: bool) -> DataSourceWriter:
        return Writer(self._job(overwrite), schema)

    def streamWriter(self, schema: StructType, overwrite: bool) -> DataSourceStreamWriter:
        return StreamWriter(self._job(overwrite), schema, is_complete=overwrite)

    def _job(self, overwrite: bool = False) -> Job:
        job = Job(self.session, dict(self.options))
        return job.overwriting() if overwrite else job
