//! Job files whose input is `source.sql_file`.

use crate::support::{Bench, ran};

const JOB: &str = "\
source.sql_file = fares.sql
source.file.zones = zones.csv
table.name = fares
table.create = true
";

/// The query lies beside the job file, and the data in the working directory.
fn bench(query: &str) -> Bench {
    let bench = Bench::new();
    bench
        .write("jobs/fares.properties", JOB)
        .write("jobs/fares.sql", query)
        .write("zones.csv", "Id,Zone\n1,Astoria\n2,Harlem\n");
    bench
}

#[test]
fn a_query_over_a_file_and_a_table_is_loaded() {
    let bench = bench(
        "-- by zone\nSELECT zone AS name, sum(fare) AS total\nFROM trips JOIN zones USING (id) GROUP BY zone;\n",
    );
    bench
        .sql("CREATE TABLE trips (id INT, fare DOUBLE)")
        .sql("INSERT INTO trips VALUES (1, 2.5), (1, 4), (2, 1), (3, 9)");
    bench.run("load jobs/fares.properties").loads(2, 0);
    assert_eq!(bench.rows("fares"), ["Astoria|6.5", "Harlem|1.0"]);
    assert_eq!(bench.columns("fares"), "name VARCHAR(8), total DOUBLE");
    assert_eq!(
        bench.cluster.table_names(),
        ["ki_home.fares", "ki_home.trips"]
    );
}

#[test]
fn a_query_over_files_is_analysed_without_a_server() {
    let bench = bench("SELECT id * 2.5 AS x, upper(zone) AS name FROM zones");
    let mut command = bench.command("analyze jobs/fares.properties");
    assert_eq!(
        ran(command.env_remove("KINETICA_URL")).definition(),
        "x DOUBLE, name VARCHAR(7)"
    );
}

#[test]
fn rows_that_do_not_fit_are_counted_as_in_any_load() {
    let bench = bench("SELECT zone AS name FROM zones");
    bench.sql("CREATE TABLE fares (name VARCHAR(8) NOT NULL)");
    bench.write("zones.csv", "Id,Zone\n1,Astoria\n2,Washington Heights\n");
    bench
        .run("load jobs/fares.properties")
        .loads(1, 1)
        .says("record 2");
    assert_eq!(bench.rows("fares"), ["Astoria"]);
}

#[test]
fn a_query_that_fails_leaves_the_table_as_it_was() {
    for (query, status, words) in [
        ("SELECT nope FROM zones", 1, "nope"),
        ("SELECT CAST(zone AS INT) AS n FROM zones", 1, "Astoria"),
        ("INSERT INTO fares VALUES (2)", 1, "must hold a query"),
        ("DROP TABLE fares", 1, "only a query"),
        ("", 2, "it is empty"),
    ] {
        let bench = bench(query);
        bench
            .sql("CREATE TABLE fares (n INT)")
            .sql("INSERT INTO fares VALUES (1)");
        bench
            .run("load jobs/fares.properties --truncate")
            .exits(status)
            .says(words);
        assert_eq!(bench.rows("fares"), ["1"], "{query}");
    }
}
