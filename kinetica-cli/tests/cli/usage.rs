//! Arguments, help and secrets.

use kinetica_loader::Property;
use mock_kinetica::{Cluster, User};

use crate::support::{Bench, ran};

#[test]
fn a_wrong_call_exits_with_2_and_prints_no_result() {
    let bench = Bench::new();
    bench
        .write("a.csv", "id\n1\n")
        .write("job.properties", "table.create = maybe");
    for (arguments, reason) in [
        ("", "Usage"),
        ("lod", "'load'"),
        ("load", "no input"),
        ("load a.csv", "--table"),
        ("load a.csv --table", "--table needs a value"),
        (
            "load a.csv -t t --table.create",
            "--table.create needs a value",
        ),
        (
            "load a.csv --table.name --create",
            "--table.name needs a value",
        ),
        ("load a.csv -t t --crate", "did you mean --create?"),
        ("load --crate a.csv -t t", "did you mean --create?"),
        ("load a.csv -t t -x", "-x"),
        ("load a.csv -t t --mode replace", "append, overwrite"),
        ("load a.csv -t t --type id", "COLUMN=TYPE"),
        ("load a.csv -t t --no-header=true", "takes no value"),
        ("load a.csv -t t --rejects -", "local file"),
        ("load job.properties table.name t", "write --table.name"),
        ("load job.properties job.properties", "one job file"),
        (
            "load job.properties",
            "table.create (job.properties, line 1)",
        ),
        ("load absent.properties", "absent.properties"),
        ("completions", "SHELL"),
        ("completions bash --table t", "no options"),
    ] {
        assert_eq!(bench.run(arguments).exits(2).says(reason).out, "");
    }
    ran(bench.command("load a.csv -t t").env_remove("KINETICA_URL"))
        .exits(2)
        .says("KINETICA_URL");
    assert_eq!(bench.cluster.calls("/show/system/status"), 0);
}

#[test]
fn any_key_or_alias_is_an_option_in_either_form_and_place() {
    let bench = Bench::new();
    bench
        .write("a.csv", "id\n1\n")
        .write("--b.csv", "id\n2\n")
        .write("job.properties", "table.name = ${stem}_x");
    for (arguments, table) in [
        ("analyze a.csv --table.name one", "one"),
        ("analyze --kinetica-desttablename=two a.csv", "two"),
        ("--gpudb.table three analyze --create a.csv", "three"),
        ("analyze --create true --table=four -- --b.csv", "four"),
        ("analyze job.properties a.csv --stem five", "five_x"),
        ("analyze job.properties a.csv -t six", "six"),
    ] {
        assert!(
            bench
                .run(arguments)
                .exits(0)
                .out
                .starts_with(&format!("CREATE TABLE \"{table}\"")),
            "{arguments}"
        );
    }
    bench
        .run("analyze a.csv --table.nmae t")
        .exits(0)
        .says("did you mean table.name?");
}

#[test]
fn help_and_completions_list_every_property() {
    let bench = Bench::new();
    let help = bench.run("load --help").exits(0).out.clone();
    for property in Property::groups().flat_map(|(_, properties)| properties) {
        assert!(
            help.contains(&format!("--{}", property.name())),
            "{}",
            property.name()
        );
    }
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(
            bench
                .run(&format!("completions {shell}"))
                .exits(0)
                .out
                .contains("table.truncate_to_size")
        );
    }
    assert_eq!(
        bench.run("--version").exits(0).out,
        format!("kinetica {}\n", env!("CARGO_PKG_VERSION"))
    );
}

#[test]
fn every_short_flag_stands_for_a_property() {
    let help = Bench::new().run("load --help").out;
    let keys: Vec<_> = help
        .split("[property: ")
        .skip(1)
        .filter_map(|rest| rest.split(']').next())
        .collect();
    assert!(keys.len() > 20);
    for key in keys {
        assert!(
            Property::find(key)
                .or(Property::find(&format!("{key}.column")))
                .is_some(),
            "{key}"
        );
    }
}

#[test]
fn no_output_holds_a_password() {
    let bench = Bench::with(Cluster::builder().user(User::new("ann", "hunter2")));
    let url = bench.cluster.url().replace("//", "//ann:hunter2x@");
    bench.write("a.csv", "id\n1\n").write(
        "job.properties",
        "database.password = hunter2\npassword = hunter2b\npasword = hunter2",
    );
    for (arguments, status) in [
        ("load a.csv -t t -c --user ann".to_owned(), 0),
        (
            "load job.properties a.csv -t t -u ann --no-header --max-errors 5".into(),
            0,
        ),
        ("load --help".into(), 0),
        ("--help".into(), 0),
        ("completions bash".into(), 0),
        ("load a.csv -t t -u ann --password hunter2x".into(), 1),
        (
            format!("load a.csv -t t --url {url} --report report.json"),
            1,
        ),
        (format!("load a.csv -t t --url {url}?x"), 2),
        (format!("load a.csv -t t --url {url},{url}"), 1),
        ("load a.csv -t t --url jdbc:other:PWD=hunter2".into(), 2),
        (url.clone(), 2),
        ("--password hunter2".into(), 2),
        ("completions hunter2".into(), 2),
        ("completions bash hunter2".into(), 2),
        ("load a.csv -phunter2".into(), 2),
        ("load a.csv --pasword=hunter2".into(), 2),
        ("load a.csv --passwordhunter2".into(), 2),
        ("load a.csv --database.password:hunter2 x".into(), 2),
        ("load a.csv database.password=hunter2".into(), 2),
        ("load a.csv database.password hunter2".into(), 2),
        (
            "load a.csv --table.create ${env:KINETICA_PASSWORD}".into(),
            2,
        ),
    ] {
        let ran = ran(bench
            .command(&arguments)
            .env("KINETICA_PASSWORD", "hunter2"));
        let shown = format!("{}{}", ran.exits(status).err, ran.out);
        assert!(!shown.contains("hunter2"), "{arguments}: {shown}");
    }
    assert!(!bench.read("report.json").contains("hunter2"));
}
