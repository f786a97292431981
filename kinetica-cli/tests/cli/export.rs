//! `kinetica export`.

use mock_kinetica::Cluster;

use crate::support::{Bench, Ran, ran};

/// Table `t` has `id` from 0 to 99, and `month` from 1 to 10.
pub fn months() -> Bench {
    let bench = Bench::with(Cluster::builder().workers(0).max_page_rows(7));
    let rows: Vec<_> = (0..100)
        .map(|id| format!("({id}, {})", id % 10 + 1))
        .collect();
    bench
        .sql("CREATE TABLE t (id INT, month INT)")
        .sql(&format!("INSERT INTO t VALUES {}", rows.join(",")));
    bench
}

fn export(bench: &Bench, options: &str, sql: &str) -> Ran {
    ran(bench.command(&format!("export {options}")).arg(sql))
}

#[test]
fn columns_filter_offset_and_limit_choose_the_rows() {
    let bench = months();
    let ran = export(
        &bench,
        "-t t --columns month,id --offset 2 --limit 2 --snapshot --filter",
        "-month = -7",
    );
    assert_eq!(
        (&*ran.exits(0).out, &*ran.err),
        ("month,id\n7,26\n7,36\n", "")
    );
    let ran = export(
        &bench,
        "-f json --limit 2 --query",
        "-- ${none}\nSELECT id FROM t WHERE id < 5",
    );
    assert_eq!(ran.exits(0).out, "{\"id\":0}\n{\"id\":1}\n");
    let ran = export(
        &bench,
        "--no-header -s ; --egress.batch_size 9 -q",
        "SELECT * FROM t ORDER BY id DESC",
    );
    let expected: String = (0..100)
        .rev()
        .map(|id| format!("{id};{}\n", id % 10 + 1))
        .collect();
    assert_eq!(ran.exits(0).out, expected);
    bench.assert_leaves(&[]);
}

#[test]
fn no_rows_still_give_the_columns() {
    let bench = months();
    assert_eq!(
        export(&bench, "-t t --filter", "id < 0").exits(0).out,
        "id,month\n"
    );
    for name in ["a.avro", "a.parquet", "a.arrow", "parts.parquet/"] {
        bench
            .run(&format!("export -t t --limit 0 -o {name}"))
            .exits(0);
        assert_eq!(
            bench.run(&format!("analyze {name}")).definition(),
            bench.columns("t")
        );
    }
}

#[test]
fn partitions_make_the_parts_of_a_directory() {
    let bench = months();
    let ran = export(
        &bench,
        "-t t --partitions 5 --output 2008.july --filter",
        "month = 7",
    );
    assert_eq!(
        ran.exits(0).out,
        "10 rows written to 5 files in 2008.july\n"
    );
    assert_eq!(
        bench.read("2008.july/part-00004.csv"),
        "id,month\n86,7\n96,7\n"
    );
    bench
        .run("export -t t -o 2008.july")
        .exits(1)
        .says("add --overwrite");
    let ran =
        bench.run("export -t t -o 2008.july --overwrite --part-rows 60 -f json --compression gzip");
    assert_eq!(
        ran.exits(0).out,
        "100 rows written to 2 files in 2008.july\n"
    );
    bench.assert_leaves(&["2008.july"]);
    bench.run("load 2008.july -t copy -c").loads(100, 0);
}

#[test]
fn a_failure_leaves_the_old_file_and_no_table() {
    let bench = months();
    bench.write("a.csv", "old");
    bench
        .run("export -t t -o a.csv")
        .exits(1)
        .says("a.csv: already exists");
    assert_eq!(bench.cluster.calls("/get/records/bycolumn"), 0);
    for (options, sql, reason) in [
        ("-q", "SELECT nothing FROM t", "nothing"),
        ("-q", "DELETE FROM t", "cannot read the query"),
        ("-t t --filter", "absent > 1", "absent"),
        ("-t", "absent", "absent"),
    ] {
        export(&bench, &format!("-o a.csv --overwrite {options}"), sql)
            .exits(1)
            .says(reason);
    }
    for output in ["a.csv", "parts/"] {
        bench.faults("status:503:before endpoint=/get/records/bycolumn nth=4 times=1000");
        let options = "-t t --snapshot --overwrite --egress.batch_size 5 --database.retry_count 0";
        assert_eq!(
            bench
                .run(&format!("export {options} -o {output}"))
                .exits(1)
                .out,
            ""
        );
    }
    bench.assert_leaves(&["a.csv"]);
    assert_eq!(
        (&*bench.read("a.csv"), bench.cluster.row_count("t")),
        ("old", Some(100))
    );
}

#[test]
fn a_wrong_call_exits_with_2_and_writes_nothing() {
    let bench = months();
    for (options, reason) in [
        ("-o a.csv", "table"),
        ("-t t -q x", "cannot be used with"),
        ("-t t -o a.txt", "--format"),
        ("-t t -o a.orc", "ORC is read but not written"),
        ("-t t -o a.parquet.gz", "only CSV and JSON"),
        ("-t t -o a.avro --guard-formulas", "for CSV"),
        ("-t t --limit -1", "egress.limit"),
        ("-t t --partitions 0", "partitions"),
        ("-t t --part-rows 5", "directory"),
        ("-t t --columns id,absent", "absent"),
        ("-t t --ouput a.csv", "did you mean --output?"),
    ] {
        assert_eq!(
            bench
                .run(&format!("export {options}"))
                .exits(2)
                .says(reason)
                .out,
            ""
        );
    }
    bench.assert_leaves(&[]);
}

#[test]
fn formulas_are_guarded_only_when_asked() {
    let bench = Bench::new();
    bench.load("a,b\n=1+1,-1\n", "--create").loads(1, 0);
    assert_eq!(bench.run("export -t t").exits(0).out, "a,b\n=1+1,-1\n");
    assert_eq!(
        bench.run("export -t t --guard-formulas").says("1 cell").out,
        "a,b\n\"'=1+1\",-1\n"
    );
}
