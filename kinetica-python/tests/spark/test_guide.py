"""The examples of the Spark connector's guide, as a PySpark user would write them."""

import bz2
import csv
import json
from decimal import Decimal

import kinetica_connector as kc
import pyarrow.csv
import pytest
from kinetica_connector.spark import last_report

TEN_FLIGHTS = """\
Year,Month,DayofMonth,DayOfWeek,DepTime,CRSDepTime,ArrTime,CRSArrTime,UniqueCarrier,FlightNum,\
TailNum,ActualElapsedTime,CRSElapsedTime,AirTime,ArrDelay,DepDelay,Origin,Dest,Distance,TaxiIn,\
TaxiOut,Cancelled,CancellationCode,Diverted,CarrierDelay,WeatherDelay,NASDelay,SecurityDelay,\
LateAircraftDelay
2008,1,3,4,2003,1955,2211,2225,WN,335,N712SW,128,150,116,-14,8,IAD,TPA,810,4,8,0,,0,NA,NA,NA,NA,NA
2008,1,3,4,754,735,1002,1000,WN,3231,N772SW,128,145,113,2,19,IAD,TPA,810,5,10,0,,0,NA,NA,NA,NA,NA
2008,1,3,4,628,620,804,750,WN,448,N428WN,96,90,76,14,8,IND,BWI,515,3,17,0,,0,NA,NA,NA,NA,NA
2008,1,3,4,926,930,1054,1100,WN,1746,N612SW,88,90,78,-6,-4,IND,BWI,515,3,7,0,,0,NA,NA,NA,NA,NA
2008,1,3,4,1829,1755,1959,1925,WN,3920,N464WN,90,90,77,34,34,IND,BWI,515,3,10,0,,0,2,0,0,0,32
2008,1,3,4,1940,1915,2121,2110,WN,378,N726SW,101,115,87,11,25,IND,JAX,688,4,10,0,,0,NA,NA,NA,NA,NA
2008,1,3,4,1937,1830,2037,1940,WN,509,N763SW,240,250,230,57,67,IND,LAS,1591,3,7,0,,0,10,0,0,0,47
2008,1,3,4,1039,1040,1132,1150,WN,535,N428WN,233,250,219,-18,-1,IND,LAS,1591,7,7,0,,0,NA,NA,NA,NA,NA
2008,1,3,4,617,615,652,650,WN,11,N689SW,95,95,70,2,2,IND,MCI,451,6,19,0,,0,NA,NA,NA,NA,NA
2008,1,3,4,1620,1620,1639,1655,WN,810,N648SW,79,95,70,-16,0,IND,MCI,451,3,6,0,,0,NA,NA,NA,NA,NA
"""
NAMES = TEN_FLIGHTS.partition("\n")[0].split(",")
# In the whole year every other column has letters or NA in it.
NUMBERS = (
    *("Year", "Month", "DayofMonth", "DayOfWeek", "CRSDepTime", "CRSArrTime"),
    *("FlightNum", "Distance", "Cancelled", "Diverted"),
)
DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
PICKUPS = """(
SELECT * FROM (
    SELECT objectid, CASE WHEN GROUPING(vendor_id) = 1 THEN 'ALL' ELSE vendor_id END AS who,
        COUNT(*) AS n,
        DECIMAL(SUM(IF(HOUR(pickup_datetime) BETWEEN 5 AND 19, 0, 1))) / COUNT(*) * 100 AS pct
    FROM nyctaxi JOIN taxi_zone ON STXY_INTERSECTS(pickup_longitude, pickup_latitude, geom) = 1
    GROUP BY objectid, ROLLUP(vendor_id))
PIVOT (MAX(n) AS tp, MAX(pct) AS npp FOR who IN ('ALL', 'CMT', 'NYC', 'VTS', 'YCAB'))
)"""


def expected(folder, name):
    with open(folder / "expected" / name, newline="") as file:
        return list(csv.reader(file))[1:]


@pytest.fixture
def ten_flights(tmp_path):
    (tmp_path / "flights.csv").write_text(TEN_FLIGHTS)
    return str(tmp_path / "flights.csv")


def test_the_airline_file_is_loaded_twice_and_july_is_read(spark, db, shared_data, tmp_path):
    path = tmp_path / "2008.csv"
    path.write_bytes(bz2.decompress((shared_data / "airline_2008_sample.csv.bz2").read_bytes()))
    flights = spark.read.csv(str(path), header=True, inferSchema=True)
    options = {
        "table.name": db["airline"],
        "table.create": "true",
        "table.truncate": "true",
        "table.update_on_existing_pk": "true",
        "table.map_columns_by_name": "false",
    }
    for _ in range(2):
        flights.write.format("com.kinetica.spark").options(**options).mode("append").save()
        assert (last_report().rows, last_report().inserted) == (401_525, 401_525)

    stored = db.read("airline")
    as_stored = pyarrow.csv.ConvertOptions(
        column_types=stored.schema, null_values=[""], strings_can_be_null=True
    )
    order = [(name, "ascending") for name in NAMES]
    file = pyarrow.csv.read_csv(path, convert_options=as_stored)
    assert stored.sort_by(order).equals(file.sort_by(order))
    assert tuple(name for name, kind in db.types("airline").items() if kind == "int") == NUMBERS

    reader = spark.read.format("com.kinetica.spark").option("spark.num_partitions", 8)
    july = reader.option("table.name", db["airline"]).load().filter("Month = 7")
    with db.statements() as sent:
        july.write.csv(str(tmp_path / "2008.july"))
    assert '"Month" = 7' in sent[-1]
    parts = list((tmp_path / "2008.july").glob("*.csv"))
    assert (len(parts), sum(len(part.read_text().splitlines()) for part in parts)) == (8, 35_966)

    by_day = spark.sql(
        "SELECT DayOfWeek, COUNT(*) AS TotalFlights, SUM(Diverted) AS TotalDiverted, "
        "SUM(Cancelled) AS TotalCancelled FROM {july} GROUP BY 1 ORDER BY 1",
        july=july,
    )
    answer = [[DAYS[day - 1], *map(str, totals)] for day, *totals in by_day.collect()]
    assert answer == expected(shared_data, "airline_july_by_day.csv")


def test_a_stream_gives_each_load_once(spark, db, ten_flights, tmp_path, wait_until):
    kinds = {name: "INT" if name in NUMBERS else "STRING" for name in NAMES}
    columns = ", ".join(f'"{name}" {kind}' for name, kind in kinds.items())
    db.sql(f"CREATE TABLE airline_in ({columns.replace('STRING', 'VARCHAR(8)')})")
    flights = spark.read.csv(ten_flights, header=True, schema=columns.replace('"', ""))

    rows = spark.readStream.format("kinetica").load(db["airline_in"])
    lines = rows.selectExpr("to_json(struct(*), map('ignoreNullFields', 'false')) AS line")
    query = lines.writeStream.format("memory").queryName("printed").start()
    try:
        query.processAllAvailable()
        for loads in (1, 2):
            flights.write.format("kinetica").mode("append").save(db["airline_in"])
            wait_until(lambda due=10 * loads: spark.table("printed").count() >= due)
    finally:
        query.stop()

    printed = [json.loads(row.line) for row in spark.table("printed").collect()]
    records = [
        {name: int(text) if name in NUMBERS else text or None for name, text in row.items()}
        for row in csv.DictReader(TEN_FLIGHTS.splitlines())
    ]
    assert sorted(map(json.dumps, printed)) == sorted(map(json.dumps, records * 2))


def test_an_analysis_needs_no_other_option(spark, ten_flights):
    flights = spark.read.csv(ten_flights, header=True, inferSchema=True)
    writer = flights.write.format("com.kinetica.spark")
    writer.option("ingester.analyze_data_only", True).mode("append").save()

    sizes = {"UniqueCarrier": 2, "TailNum": 6, "Origin": 3, "Dest": 3, "CancellationCode": 1}
    sizes |= dict.fromkeys(NAMES[-5:], 2)
    kinds = [f"VARCHAR({sizes[name]})" if name in sizes else "INTEGER" for name in NAMES]
    columns = [line.strip(" ,") for line in last_report().splitlines() if line.startswith(" ")]
    assert last_report().startswith("CREATE TABLE")
    assert columns == [f'"{name}" {kind}' for name, kind in zip(NAMES, kinds, strict=True)]


def test_a_pivot_on_the_server_joins_a_local_file(spark, db, save, shared_data):
    kc.load(shared_data / "nyctaxi_kinetica_sample.csv.gz", db["nyctaxi"], create=True, **db.login)
    zones = spark.read.csv(str(shared_data / "taxi_zone.csv.gz"), header=True, inferSchema=True)
    options = {"table.create": True, "table.is_replicated": True, "table.wkt": "geom"}
    assert save(zones, "taxi_zone", **options).inserted == 263

    stats = spark.read.format("kinetica").load(dbtable=PICKUPS, database=db.schema)
    night = spark.sql(
        "SELECT zone, all_tp, all_npp, cmt_npp, nyc_npp, vts_npp, ycab_npp "
        "FROM {stats} JOIN {zones} USING (objectid) "
        "WHERE all_tp > 5 AND all_npp > 50 ORDER BY all_npp DESC, objectid",
        stats=stats,
        zones=zones,
    )
    answer = expected(shared_data, "night_pickups_kinetica.csv")
    numbers = [
        (zone, *(Decimal(each) if each else None for each in rest)) for zone, *rest in answer
    ]
    assert night.collect() == numbers
