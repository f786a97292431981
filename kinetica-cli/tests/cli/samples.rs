//! The Spark connector's own jobs and examples.

use std::path::PathBuf;

use crate::support::{Bench, ran};

/// Ten flights of 2008, from the US Bureau of Transportation Statistics.
const FLIGHTS: &str = "\
Year,Month,DayofMonth,DayOfWeek,DepTime,CRSDepTime,ArrTime,CRSArrTime,UniqueCarrier,FlightNum,TailNum,ActualElapsedTime,CRSElapsedTime,AirTime,ArrDelay,DepDelay,Origin,Dest,Distance,TaxiIn,TaxiOut,Cancelled,CancellationCode,Diverted,CarrierDelay,WeatherDelay,NASDelay,SecurityDelay,LateAircraftDelay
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
";

fn data(name: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("KINETICA_TEST_DATA");
    if folder.is_none() {
        // Written past the test harness, which hides what a passing test prints.
        let _ = std::io::Write::write_all(
            &mut std::io::stderr(),
            b"skipped: KINETICA_TEST_DATA is not set\n",
        );
    }
    // The variable may also name the folder above the samples.
    let folder = std::path::absolute(folder?).unwrap();
    Some(
        Some(folder.join("data"))
            .filter(|inner| inner.is_dir())
            .unwrap_or(folder)
            .join(name),
    )
}

#[test]
fn the_shipped_jobs_run_with_only_their_url_overridden() {
    let Some(jobs) = data("spark-connector/loader") else {
        return;
    };
    let bench = Bench::new();
    // The Avro job truncates, and the CSV job does not.
    for (job, table, rows, after_two) in [
        ("csv-test", "csv_test", 100, 200),
        ("avro-test", "avro_test", 1000, 1000),
    ] {
        for stored in [rows, after_two] {
            let mut command = bench.command(&format!(
                "load {job}.properties --database.url {}",
                bench.cluster.url()
            ));
            let ran = ran(command.current_dir(&jobs).env_remove("KINETICA_URL"));
            assert!(!ran.loads(rows, 0).err.contains("warning"), "{}", ran.err);
            assert_eq!(bench.cluster.row_count(table), Some(stored));
        }
    }
    let first = "DAL1385-1412888880000|351|SRQ|ATL|MD90|17000|332|1412888880000|1412893980000|15|\
                 KSRQ./.HITTR203041..GOONS.WARRR1.KATL/2215|-85.32806|32.451668|1412893206000";
    assert!(bench.rows("csv_test").contains(&first.to_owned()));
}

#[test]
fn taxi_zones_load_as_geometry_into_a_replicated_table() {
    let Some(zones) = data("taxi_zone.csv.gz") else {
        return;
    };
    let bench = Bench::new();
    ran(bench
        .command("load --table taxi_zone --create --replicated --table.wkt GEOM")
        .arg(zones))
    .loads(263, 0);
    assert!(
        bench
            .columns("taxi_zone")
            .starts_with("geom GEOMETRY, objectid INTEGER")
    );
    assert!(bench.is_replicated("taxi_zone"));
    // Well-known binary for a multipolygon, in hexadecimal.
    assert_eq!(
        bench
            .rows("taxi_zone")
            .iter()
            .filter(|row| row.starts_with("0106000000"))
            .count(),
        263
    );
}

#[test]
fn the_airline_table_equals_its_file_after_any_number_of_runs() {
    let bench = Bench::new();
    let job = "source.data_path = 2008.csv\nsource.data_format = csv\nsource.csv_header = true\ntable.name = airline\n\
               table.create = true\ntable.truncate = true\ntable.update_on_existing_pk = true\n\
               table.map_columns_by_name = false";
    bench
        .write("2008.csv", FLIGHTS)
        .write("airline.properties", job);
    let mut expected: Vec<_> = FLIGHTS
        .lines()
        .skip(1)
        .map(|line| line.replace(",,", ",NULL,").replace(',', "|"))
        .collect();
    expected.sort();
    for _ in 0..2 {
        bench.run("load airline.properties").loads(10, 0);
        assert_eq!(bench.rows("airline"), expected);
    }
}

#[test]
fn analysis_prints_the_right_sized_table_and_opens_no_connection() {
    let bench = Bench::new();
    let job = "source.data_path = 2008.csv\nsource.data_format = csv\nsource.csv_header = true\ntable.truncate = true";
    bench
        .write("2008.csv", FLIGHTS)
        .write("airline.properties", job);
    let column = |(at, name)| {
        let ty = match name {
            "TailNum" => "VARCHAR(6)",
            "Origin" | "Dest" => "VARCHAR(3)",
            "CancellationCode" => "VARCHAR(1)",
            _ if name == "UniqueCarrier" || at >= 24 => "VARCHAR(2)",
            _ => "INTEGER",
        };
        format!("    \"{name}\" {ty}")
    };
    let columns: Vec<_> = FLIGHTS
        .lines()
        .next()
        .unwrap()
        .split(',')
        .enumerate()
        .map(column)
        .collect();
    let expected = format!("CREATE TABLE \"2008\" (\n{}\n)\n", columns.join(",\n"));
    for arguments in [
        "analyze 2008.csv",
        "analyze airline.properties",
        "load airline.properties --ingester.analyze_data_only true",
    ] {
        assert_eq!(bench.run(arguments).exits(0).out, expected);
        assert_eq!(
            ran(bench.command(arguments).env_remove("KINETICA_URL"))
                .exits(0)
                .out,
            expected
        );
    }
    assert_eq!(bench.cluster.calls("/show/system/status"), 0);
}
